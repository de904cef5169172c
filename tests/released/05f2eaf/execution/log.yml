status: SUCCEEDED
exception: null
skipReason: null
output: 'These settings only tune a solver, so ours are used in their place: maximum
  number of steps (KISAO:0000415).'
duration: 1.4136731840000039
sedDocuments:
- location: simulation.sedml
  status: SUCCEEDED
  exception: null
  skipReason: null
  output: null
  duration: 1.4136731840000039
  tasks:
  - id: run
    status: SUCCEEDED
    exception: null
    skipReason: null
    output: null
    duration: 1.4136731840000039
    algorithm: KISAO_0000019
    simulatorDetails:
    - key: backend
      value: roadrunner
    - key: version
      value: 2.12.0
    - key: method
      value: ode
    - key: seed
      value: null
    - key: integrator
      value: cvode
    - key: variable_step_size
      value: false
    - key: relative_tolerance
      value: 1.0e-10
    - key: maximum_time_step
      value: 0.0
    - key: maximum_num_steps
      value: 1400
    - key: absolute_tolerance
      value: 4.0e-12
    - key: stiff
      value: false
  outputs:
  - id: report
    status: SUCCEEDED
    exception: null
    skipReason: null
    output: null
    duration: 0.0
    dataSets:
    - id: column_0
      status: SUCCEEDED
    - id: column_1
      status: SUCCEEDED
    - id: column_2
      status: SUCCEEDED
  - id: plot
    status: SUCCEEDED
    exception: null
    skipReason: null
    output: null
    duration: 0.0
    curves:
    - id: curve_1
      status: SUCCEEDED
    - id: curve_2
      status: SUCCEEDED
sbmlgenFormatVersion: 1
