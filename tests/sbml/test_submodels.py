import math
from pathlib import Path

import numpy as np
import pytest
from helpers import from_sbml, model_of

import sbmlgen

AB = sbmlgen.ab().sbml
DECAY = "J: X => ; k*X; X = 100; k = 1"


def comp_model(source, reference="ab_model"):
    return f"""<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"
 xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"><model id="outer">
<comp:listOfSubmodels><comp:submodel comp:id="p" comp:modelRef="inner"/></comp:listOfSubmodels></model>
<comp:listOfExternalModelDefinitions><comp:externalModelDefinition comp:id="inner" comp:source="{source}"
 comp:modelRef="{reference}"/></comp:listOfExternalModelDefinitions></sbml>"""


def test_comp_models_are_flattened():
    Path("inner é.xml").write_bytes(AB.replace("UTF-8", "UTF-16").encode("utf-16"))
    assert from_sbml(comp_model("inner%20%C3%A9.xml")).species == ("p__A", "p__B")
    nested = model_of(f"model part()\n{DECAY}\nend\nmodel whole()\na: part(); b: part(); b.k = 2\nend")
    np.testing.assert_allclose(
        sbmlgen.simulate(nested, method="ode").mean().iloc[-1], [100 / math.e, 100 / math.e**2], rtol=1e-7
    )


@pytest.mark.parametrize(
    ("source", "reference", "message"),
    [
        ("http://localhost/m.xml", "m", "not a local file"),
        ("absent.xml", "m", "not a local file"),
        ("given.xml", "outer", "contains itself"),
    ],
)
def test_comp_references_are_local_and_finite(source, reference, message):
    with pytest.raises(sbmlgen.InputError, match=message):
        from_sbml(comp_model(source, reference))


def submodel(replaces="k", uses="part", attributes=""):
    return f"""<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"
 xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"><model id="outer">
<listOfParameters><parameter id="q" value="2" constant="true"><comp:listOfReplacedElements>
<comp:replacedElement comp:idRef="{replaces}" comp:submodelRef="s"/></comp:listOfReplacedElements></parameter>
</listOfParameters><comp:listOfSubmodels><comp:submodel comp:id="s" comp:modelRef="{uses}"/></comp:listOfSubmodels>
</model><comp:listOfModelDefinitions><comp:modelDefinition id="part" {attributes}>
<listOfCompartments><compartment id="c" size="1" constant="true"/></listOfCompartments>
<listOfSpecies><species id="A" compartment="c" initialAmount="0" hasOnlySubstanceUnits="true"
 boundaryCondition="false" constant="false"/></listOfSpecies>
<listOfParameters><parameter id="k" value="1" constant="true"/><parameter id="f" value="3" constant="true"/>
</listOfParameters><listOfReactions><reaction id="J" reversible="false">
<listOfProducts><speciesReference species="A" stoichiometry="1" constant="true"/></listOfProducts>
<kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><ci>k</ci></math></kineticLaw></reaction></listOfReactions>
</comp:modelDefinition></comp:listOfModelDefinitions></sbml>"""


def exact_mean(model, name):
    return sbmlgen.simulate(model, backend="fsp", t_end=1, points=2).mean()[name].iloc[-1]


def test_nothing_of_a_submodel_is_lost_in_flattening():
    assert exact_mean(from_sbml(submodel()), "s__A") == pytest.approx(2)
    assert exact_mean(from_sbml(submodel(attributes='conversionFactor="f"')), "s__A") == pytest.approx(6)
    with pytest.raises(sbmlgen.Refusal, match="s__A is in gram"):
        exact_mean(from_sbml(submodel(attributes='substanceUnits="gram"')), "s__A")
    with pytest.raises(sbmlgen.InputError, match="no such SId in the model: 'kk'"):
        from_sbml(submodel(replaces="kk"))
    assert not sbmlgen.check("given.xml").valid
    with pytest.raises(sbmlgen.InputError, match="'prat', which is not defined"):
        from_sbml(submodel(uses="prat"))
