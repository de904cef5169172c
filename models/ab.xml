<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model sboTerm="SBO:0000295" id="ab_model" name="ab" substanceUnits="item" timeUnits="time" volumeUnits="litre" extentUnits="item">
    <notes>
      <body xmlns="http://www.w3.org/1999/xhtml">
        <p>The A-B protocol for majority consensus. Consensus is reached when A or B is 0; the winner then grows on.</p>
        <p>Growth is exponential: every cell divides at the rate gamma.</p>
        <p>Amounts are whole cells in a volume of 1, and each kinetic law is the reaction&apos;s propensity as written.</p>
        <p>After Cho, Függer, Hopper, Kushwaha, Nowak and Soubeyran, Distributed Computation with Continual Population Growth (preprint; journal version in Distributed Computing 35, 547-569). Written by sbmlgen.</p>
      </body>
    </notes>
    <annotation>
      <sbmlgen:model xmlns:sbmlgen="urn:sbmlgen:model" version="1" horizon="1.0"/>
    </annotation>
    <listOfUnitDefinitions>
      <unitDefinition id="substance">
        <listOfUnits>
          <unit kind="item" exponent="1" scale="0" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="time">
        <listOfUnits>
          <unit kind="second" exponent="1" scale="0" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="rate_of_order_2">
        <listOfUnits>
          <unit kind="item" exponent="-1" scale="0" multiplier="1"/>
          <unit kind="second" exponent="-1" scale="0" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="rate_of_order_1">
        <listOfUnits>
          <unit kind="second" exponent="-1" scale="0" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
    </listOfUnitDefinitions>
    <listOfCompartments>
      <compartment sboTerm="SBO:0000290" id="culture" name="culture" spatialDimensions="3" size="1" units="litre" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species sboTerm="SBO:0000240" id="A" name="A" compartment="culture" initialAmount="60" substanceUnits="item" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species sboTerm="SBO:0000240" id="B" name="B" compartment="culture" initialAmount="40" substanceUnits="item" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter sboTerm="SBO:0000009" id="delta" name="delta, rate constant" value="1" units="rate_of_order_2" constant="true"/>
      <parameter sboTerm="SBO:0000009" id="gamma" name="growth rate constant" value="1" units="rate_of_order_1" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction sboTerm="SBO:0000375" id="reaction_1" name="A + B to nothing" reversible="false">
        <listOfReactants>
          <speciesReference sboTerm="SBO:0000010" species="A" stoichiometry="1" constant="true"/>
          <speciesReference sboTerm="SBO:0000010" species="B" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw sboTerm="SBO:0000143">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> delta </ci>
              <ci> A </ci>
              <ci> B </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000375" id="division_A" name="division of A" reversible="false">
        <listOfReactants>
          <speciesReference sboTerm="SBO:0000010" species="A" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference sboTerm="SBO:0000011" species="A" stoichiometry="2" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000141">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> gamma </ci>
              <ci> A </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000375" id="division_B" name="division of B" reversible="false">
        <listOfReactants>
          <speciesReference sboTerm="SBO:0000010" species="B" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference sboTerm="SBO:0000011" species="B" stoichiometry="2" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000141">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> gamma </ci>
              <ci> B </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
