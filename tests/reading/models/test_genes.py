"""Gene rules in every format, and knockouts."""

import copy
import itertools
import json
import pickle
import random

import cobra
import pytest
from scipy.io import savemat

import maxent_sym as ms
from maxent_sym.reading.models.knockouts import knock_out
from tests.reading.models.test_matlab_and_json import MODEL, cells
from tests.reading.models.test_sbml import GROW, level_3, reaction

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:The file gives no bounds")

WRITERS = {
    "xml": (cobra.io.write_sbml_model, cobra.io.read_sbml_model),
    "json": (cobra.io.save_json_model, cobra.io.load_json_model),
    "yml": (cobra.io.save_yaml_model, cobra.io.load_yaml_model),
    "mat": (cobra.io.save_matlab_model, cobra.io.load_matlab_model),
}


def deletions(model):
    """By gene, the reactions that close and the growth."""
    found = {}
    for gene in model.genes:
        with model:
            gene.knock_out()
            closed = {r.id for r in gene.reactions if r.bounds == (0, 0)}
            found[gene.id] = closed, pytest.approx(model.slim_optimize(-1), abs=1e-6)
    return found


def assert_same_deletions(ours, theirs):
    mine, expected = deletions(ours), deletions(theirs)
    assert {key: (closed, growth.expected) for key, (closed, growth) in mine.items()} == expected
    assert any(closed for closed, _ in mine.values())


@pytest.fixture
def ruled(tmp_path):
    """A model whose reaction `in` has a rule, in a format that holds it as text."""

    def read(rule, kind="json", **fields):
        path = tmp_path / "m"
        if kind == "json":
            entries = [{"id": "in", "metabolites": {}, "gene_reaction_rule": rule}]
            path.write_text(json.dumps({"reactions": entries, "metabolites": []} | fields))
        elif kind == "mat":
            content = MODEL | {"grRules": cells(rule, "", "")} | fields
            savemat(path, {"model": content}, appendmat=False)
        else:
            note = f'<notes><p xmlns="http://www.w3.org/1999/xhtml">GENE_ASSOCIATION: {rule}</p>'
            feed = reaction("in", "Products", "zero", "ten", inner=f"{note}</notes>")
            path.write_text(level_3(feed + GROW))
        return ms.load_model(path)

    return read


@pytest.mark.parametrize("suffix", WRITERS)
def test_every_deletion_is_as_after_cobras_reader(textbook, tmp_path, suffix):
    (write, read), path = WRITERS[suffix], str(tmp_path / f"m.{suffix}")
    write(textbook, path)
    model = ms.load_model(path)
    assert_same_deletions(model, read(path))
    assert model.genes.b2779.name == "eno"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["iJR904.json", "iCH360.json", "ecoli_core_model.mat"])
def test_deletions_in_published_models(data_file, name):
    path = str(data_file(f"models/{name}"))
    assert_same_deletions(ms.load_model(path), WRITERS[name.rpartition(".")[2]][1](path))


def test_random_rules_mean_what_they_do_in_cobra(ruled):
    generator, genes = random.Random(0), ["a", "1.2", "c-d", "if"]

    def rule(depth):
        if not depth or generator.random() < 0.3:
            return generator.choice(genes)
        text = f"{rule(depth - 1)} {generator.choice(['and', 'or'])} {rule(depth - 1)}"
        return generator.choice([text, f"({text})"])

    for text in (rule(4) for _ in range(25)):
        ours, theirs = ruled(text).reactions[0].gpr, cobra.core.GPR.from_string(text)
        for lost in (set(c) for n in range(4) for c in itertools.combinations(genes, n)):
            assert ours.eval(lost) == theirs.eval(lost), text


@pytest.mark.parametrize("kind", ["json", "mat", "notes"])
def test_deep_nesting(ruled, kind):
    chain = "(" * 2000 + "g" + "".join(f" AND g{i})" for i in range(2000))
    assert len(ruled(chain, kind).genes) == 2001
    zigzag = "(" * 80 + "g" + "".join(f" {'or' if i % 2 else 'and'} g{i})" for i in range(80))
    model = ruled(zigzag, kind).copy()
    assert knock_out(model, ["g79"]) == []
    assert knock_out(model, ["g78"]) == ["in"]


@pytest.mark.parametrize(
    "rule",
    ["a and", "(a or b", "a or b)", "a b", "a, b", "a+b", "(a or (b and " * 60 + "c" + ")" * 120],
)
def test_a_rule_that_cannot_be_kept_is_named(ruled, rule):
    with pytest.warns(UserWarning, match=r"gene rules of in \(.*\) cannot be kept"):
        assert not ruled(rule).genes


def test_the_toolboxs_numbered_rules(ruled):
    genes = {"genes": cells("a", "b", "c")}
    model = ruled("", "mat", rules=cells("(x(1) | x(3)) & x(2)", "", ""), **genes)
    assert model.reactions[0].gene_reaction_rule == "(a or c) and b"
    for fields, message in [
        ({"rules": cells("x(2)", "", "")}, "contradict its grRules for in"),
        ({"rules": cells("x(4)", "", ""), "grRules": []}, "rules of in .*x4"),
        ({"grRules": cells("a", "b")}, "2 entries for 3 reactions|no rules"),
        ({"grRules": []}, "genes but no rules"),
    ]:
        with pytest.warns(UserWarning, match=message):
            ruled("a", "mat", **genes, **fields)


def test_rules_in_the_annotation_of_fbc_1(tmp_path):
    annotation = """<model id="m"><annotation><listOfGeneAssociations
     xmlns="http://www.sbml.org/sbml/level3/version1/fbc/version1">
     <geneAssociation id="x" reaction="in"><or><gene reference="a"/><and><gene reference="b"/>
     <gene reference="c"/></and></or></geneAssociation></listOfGeneAssociations></annotation>"""
    reactions = reaction("in", "Products") + reaction("bio", "Reactants")
    (tmp_path / "m").write_text(level_3(reactions, version=1, edit=('<model id="m">', annotation)))
    assert ms.load_model(tmp_path / "m").reactions[0].gene_reaction_rule == "a or (b and c)"


def test_knockouts_by_id_and_name(textbook):
    assert knock_out(textbook, ["pfkA"]) == []
    names = ["b1723", "eno", "PGI", "pyruvate kinase"]
    assert knock_out(textbook, names) == ["ENO", "PFK", "PGI", "PYK"]
    assert {textbook.reactions.get_by_id(r).bounds for r in ("ENO", "PFK", "PYK")} == {(0, 0)}
    with pytest.raises(ms.InputError, match="Did you mean b2779"):
        knock_out(textbook, ["b27799"])


def test_a_gene_that_shares_its_id_or_has_no_rule(ruled):
    model = ruled("in or b", genes=[{"id": "idle"}])
    with pytest.raises(ms.InputError, match="gene:in, reaction:in"):
        knock_out(model, ["in"])
    assert (knock_out(model, ["gene:in"]), knock_out(model, ["reaction:in"])) == ([], ["in"])
    with pytest.warns(UserWarning, match="No rule names the gene idle"):
        knock_out(model, ["idle"])


@pytest.mark.parametrize(
    "twin", [cobra.Model.copy, copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))]
)
def test_copies_keep_deep_rules_and_odd_ids(tmp_path, twin):
    deep = "g0"
    for i in range(1, 100):
        deep = f"(g{i} {'and' if i % 2 else 'or'} {deep})"
    rules = {"deep": deep, "odd": "a@b and a#1 and 1*"}
    reactions = [{"id": r, "metabolites": {}, "gene_reaction_rule": rules[r]} for r in rules]
    reactions = [entry | {"lower_bound": 0, "upper_bound": 1} for entry in reactions]
    (tmp_path / "m.json").write_text(json.dumps({"metabolites": [], "reactions": reactions}))
    model = ms.load_model(tmp_path / "m.json")
    assert knock_out(twin(model), ["g99", "gene:a#1"]) == ["deep", "odd"]
    assert knock_out(twin(model), ["g98"]) == []
    assert knock_out(model, ["reaction:odd"]) == ["odd"]
