<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model sboTerm="SBO:0000295" id="nand_model" name="nand" substanceUnits="item" timeUnits="time" volumeUnits="litre" extentUnits="item">
    <notes>
      <body xmlns="http://www.w3.org/1999/xhtml">
        <p>A dual-rail NAND gate with the inputs A = 0 and B = 1.</p>
        <p>Growth is exponential: every cell divides at the rate gamma.</p>
        <p>Amounts are whole cells in a volume of 1, and each kinetic law is the reaction&apos;s propensity as written.</p>
        <p>After Cho, Függer, Hopper, Kushwaha, Nowak and Soubeyran, Distributed Computation with Continual Population Growth (preprint; journal version in Distributed Computing 35, 547-569). Written by sbmlgen.</p>
      </body>
    </notes>
    <annotation>
      <sbmlgen:model xmlns:sbmlgen="urn:sbmlgen:model" version="1" horizon="0.016666666666666666">
        <sbmlgen:output signal="Y" value="1"/>
      </sbmlgen:model>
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
      <species sboTerm="SBO:0000240" id="A_0" name="A rail 0" compartment="culture" initialAmount="54" substanceUnits="item" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species sboTerm="SBO:0000240" id="A_1" name="A rail 1" compartment="culture" initialAmount="6" substanceUnits="item" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species sboTerm="SBO:0000240" id="B_0" name="B rail 0" compartment="culture" initialAmount="6" substanceUnits="item" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species sboTerm="SBO:0000240" id="B_1" name="B rail 1" compartment="culture" initialAmount="54" substanceUnits="item" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species sboTerm="SBO:0000240" id="Y_0" name="Y rail 0" compartment="culture" initialAmount="0" substanceUnits="item" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species sboTerm="SBO:0000240" id="Y_1" name="Y rail 1" compartment="culture" initialAmount="0" substanceUnits="item" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter sboTerm="SBO:0000009" id="alpha" name="alpha, rate constant" value="1" units="rate_of_order_2" constant="true"/>
      <parameter sboTerm="SBO:0000009" id="gamma" name="growth rate constant" value="1" units="rate_of_order_1" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction sboTerm="SBO:0000375" id="reaction_1" name="A_0 + B_0 to A_0 + B_0 + Y_1" reversible="false">
        <listOfReactants>
          <speciesReference sboTerm="SBO:0000010" species="A_0" stoichiometry="1" constant="true"/>
          <speciesReference sboTerm="SBO:0000010" species="B_0" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference sboTerm="SBO:0000011" species="A_0" stoichiometry="1" constant="true"/>
          <speciesReference sboTerm="SBO:0000011" species="B_0" stoichiometry="1" constant="true"/>
          <speciesReference sboTerm="SBO:0000011" species="Y_1" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000143">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> alpha </ci>
              <ci> A_0 </ci>
              <ci> B_0 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000375" id="reaction_2" name="A_0 + B_1 to A_0 + B_1 + Y_1" reversible="false">
        <listOfReactants>
          <speciesReference sboTerm="SBO:0000010" species="A_0" stoichiometry="1" constant="true"/>
          <speciesReference sboTerm="SBO:0000010" species="B_1" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference sboTerm="SBO:0000011" species="A_0" stoichiometry="1" constant="true"/>
          <speciesReference sboTerm="SBO:0000011" species="B_1" stoichiometry="1" constant="true"/>
          <speciesReference sboTerm="SBO:0000011" species="Y_1" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000143">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> alpha </ci>
              <ci> A_0 </ci>
              <ci> B_1 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000375" id="reaction_3" name="A_1 + B_0 to A_1 + B_0 + Y_1" reversible="false">
        <listOfReactants>
          <speciesReference sboTerm="SBO:0000010" species="A_1" stoichiometry="1" constant="true"/>
          <speciesReference sboTerm="SBO:0000010" species="B_0" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference sboTerm="SBO:0000011" species="A_1" stoichiometry="1" constant="true"/>
          <speciesReference sboTerm="SBO:0000011" species="B_0" stoichiometry="1" constant="true"/>
          <speciesReference sboTerm="SBO:0000011" species="Y_1" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000143">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> alpha </ci>
              <ci> A_1 </ci>
              <ci> B_0 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000375" id="reaction_4" name="A_1 + B_1 to A_1 + B_1 + Y_0" reversible="false">
        <listOfReactants>
          <speciesReference sboTerm="SBO:0000010" species="A_1" stoichiometry="1" constant="true"/>
          <speciesReference sboTerm="SBO:0000010" species="B_1" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference sboTerm="SBO:0000011" species="A_1" stoichiometry="1" constant="true"/>
          <speciesReference sboTerm="SBO:0000011" species="B_1" stoichiometry="1" constant="true"/>
          <speciesReference sboTerm="SBO:0000011" species="Y_0" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000143">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> alpha </ci>
              <ci> A_1 </ci>
              <ci> B_1 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000375" id="division_A_0" name="division of A_0" reversible="false">
        <listOfReactants>
          <speciesReference sboTerm="SBO:0000010" species="A_0" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference sboTerm="SBO:0000011" species="A_0" stoichiometry="2" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000141">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> gamma </ci>
              <ci> A_0 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000375" id="division_A_1" name="division of A_1" reversible="false">
        <listOfReactants>
          <speciesReference sboTerm="SBO:0000010" species="A_1" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference sboTerm="SBO:0000011" species="A_1" stoichiometry="2" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000141">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> gamma </ci>
              <ci> A_1 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000375" id="division_B_0" name="division of B_0" reversible="false">
        <listOfReactants>
          <speciesReference sboTerm="SBO:0000010" species="B_0" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference sboTerm="SBO:0000011" species="B_0" stoichiometry="2" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000141">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> gamma </ci>
              <ci> B_0 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000375" id="division_B_1" name="division of B_1" reversible="false">
        <listOfReactants>
          <speciesReference sboTerm="SBO:0000010" species="B_1" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference sboTerm="SBO:0000011" species="B_1" stoichiometry="2" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000141">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> gamma </ci>
              <ci> B_1 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000375" id="division_Y_0" name="division of Y_0" reversible="false">
        <listOfReactants>
          <speciesReference sboTerm="SBO:0000010" species="Y_0" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference sboTerm="SBO:0000011" species="Y_0" stoichiometry="2" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000141">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> gamma </ci>
              <ci> Y_0 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction sboTerm="SBO:0000375" id="division_Y_1" name="division of Y_1" reversible="false">
        <listOfReactants>
          <speciesReference sboTerm="SBO:0000010" species="Y_1" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference sboTerm="SBO:0000011" species="Y_1" stoichiometry="2" constant="true"/>
        </listOfProducts>
        <kineticLaw sboTerm="SBO:0000141">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> gamma </ci>
              <ci> Y_1 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
