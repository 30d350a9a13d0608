<?xml version="1.0" encoding="UTF-8"?>
<!-- Created by BioNetGen 2.9.3  -->
<sbml xmlns="http://www.sbml.org/sbml/level2/version3" level="2" version="3">
  <model id="bionetgen_volumes">
    <listOfUnitDefinitions>
      <unitDefinition id="substance" name="substance">
        <listOfUnits>
          <unit kind="item" exponent="1" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
    </listOfUnitDefinitions>
    <listOfCompartments>
      <compartment id="cell" spatialDimensions="3" size="3"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="S1" compartment="cell" initialAmount="8" name="@cell::A(d)"/>
      <species id="S2" compartment="cell" initialAmount="16" name="@cell::T()"/>
      <species id="S3" compartment="cell" initialAmount="0" name="@cell::A(d!1).A(d!1)"/>
      <species id="S4" compartment="cell" initialAmount="0" name="@cell::P()"/>
      <species id="S5" compartment="cell" initialAmount="0" name="@cell::Q()"/>
    </listOfSpecies>
    <listOfParameters>
      <!-- Independent variables -->
      <parameter id="kf" value="1.2"/>
      <parameter id="kr" value="1"/>
      <parameter id="A0" value="8"/>
      <parameter id="V" value="3"/>
      <parameter id="kt" value="0.05"/>
      <parameter id="ks" value="2"/>
      <parameter id="K" value="4"/>
      <parameter id="_rateLaw1" value="1"/>
      <!-- Dependent variables -->
      <!-- Observables -->
      <parameter id="Free" constant="false"/>
      <parameter id="Bound" constant="false"/>
      <parameter id="Prot" constant="false"/>
      <parameter id="Tri" constant="false"/>
      <parameter id="Made" constant="false"/>
      <!-- Global functions -->
      <parameter id="f" constant="false"/>
    </listOfParameters>
    <listOfInitialAssignments>
      <!-- All initial values -->
      <initialAssignment symbol="S1">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <ci> A0 </ci>
        </math>
      </initialAssignment>
      <initialAssignment symbol="S2">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <times/>
            <cn> 2 </cn>
            <ci> A0 </ci>
          </apply>
        </math>
      </initialAssignment>
      <!-- Dependent variables -->
    </listOfInitialAssignments>
    <listOfRules>
      <!-- Observables -->
      <assignmentRule variable="Free">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <plus/>
              <cn> 0 </cn>
              <ci> S1 </ci>
            </apply>
          </math>
      </assignmentRule>
      <assignmentRule variable="Bound">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <plus/>
              <cn> 0 </cn>
              <apply>
                <times/>
                <cn> 2 </cn>
                <ci> S3 </ci>
              </apply>
            </apply>
          </math>
      </assignmentRule>
      <assignmentRule variable="Prot">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <plus/>
              <cn> 0 </cn>
              <ci> S4 </ci>
            </apply>
          </math>
      </assignmentRule>
      <assignmentRule variable="Tri">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <plus/>
              <cn> 0 </cn>
              <ci> S2 </ci>
            </apply>
          </math>
      </assignmentRule>
      <assignmentRule variable="Made">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <plus/>
              <cn> 0 </cn>
              <ci> S5 </ci>
            </apply>
          </math>
      </assignmentRule>
      <!-- Global functions -->
      <assignmentRule variable="f">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <apply>
              <times/>
              <cn> 5 </cn>
              <ci> Free </ci>
            </apply>
            <apply>
              <plus/>
              <ci> K </ci>
              <ci> Free </ci>
            </apply>
          </apply>
        </math>
      </assignmentRule>
    </listOfRules>
    <listOfReactions>
      <reaction id="R1" reversible="false">
        <listOfReactants>
          <speciesReference species="S1"/>
          <speciesReference species="S1"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="S3"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <cn> 0.5 </cn>
              <ci> kf </ci>
              <ci> S1 </ci>
              <ci> S1 </ci>
              <ci> cell </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R2" reversible="false">
        <listOfProducts>
          <speciesReference species="S4"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> ks </ci>
              <ci> cell </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R3" reversible="false">
        <listOfReactants>
          <speciesReference species="S2"/>
          <speciesReference species="S2"/>
          <speciesReference species="S2"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <cn> 0.166666666666667 </cn>
              <ci> kt </ci>
              <ci> S2 </ci>
              <ci> S2 </ci>
              <ci> S2 </ci>
              <ci> cell </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R4" reversible="false">
        <listOfReactants>
          <speciesReference species="S2"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="S2"/>
          <speciesReference species="S5"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> f </ci>
              <ci> S2 </ci>
              <ci> cell </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R5" reversible="false">
        <listOfReactants>
          <speciesReference species="S3"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="S1"/>
          <speciesReference species="S1"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> kr </ci>
              <ci> S3 </ci>
              <ci> cell </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R6" reversible="false">
        <listOfReactants>
          <speciesReference species="S4"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> _rateLaw1 </ci>
              <ci> S4 </ci>
              <ci> cell </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
