import json
import math
import pickle
from html.parser import HTMLParser

import numpy as np
import pytest

from reports.cli import main
from reports.verify import catalogue, summary
from reports.verify.finding import Check, Finding
from reports.verify.runner import batches, run_checks


def finding(verdict="holds", **fields):
    usual = {"statement": "Lemma 4", "claimed": "c", "measured": "m", "evidence": "numeric"}
    return Finding(verdict=verdict, **usual | fields)


@pytest.fixture
def verify(monkeypatch, capsys):
    """Run the command on made-up findings."""

    def run(findings, *args):
        monkeypatch.setattr(catalogue, "CHECKS", (Check("Lemma 4", lambda full: findings),))
        monkeypatch.setenv("COLUMNS", "100")
        return main(["verify", *args]), capsys.readouterr().out

    return run


def test_every_statement_of_the_paper_has_a_check_that_can_be_sent_to_a_process():
    counts = {"Theorem": 2, "Lemma": 11, "Proposition": 5, "Corollary": 6, "Fact": 1}
    wanted = {f"{kind} {n + 1}" for kind, count in counts.items() for n in range(count)}
    names = catalogue.statements()
    assert wanted | {"Observation 1", "Controls"} <= set(names)
    assert sum(name.startswith("Table 1") for name in names) == 6
    assert names.index("Lemma 2") < names.index("Lemma 10")
    units = pickle.loads(pickle.dumps(batches(catalogue.CHECKS)))
    assert sum(map(len, units)) == len(catalogue.CHECKS)


@pytest.mark.parametrize(
    ("words", "meant"),
    [
        (["Theorem 2"], {"Theorem 2"}),
        (["thm2"], {"Theorem 2"}),
        (["theorme", "1"], {"Theorem 1"}),
        (["theorems"], {"Theorem 1", "Theorem 2"}),
        (["LEMMA-1"], {"Lemma 1"}),
        (["lemma", "4", "10", "cor.", "6"], {"Lemma 4", "Lemma 10", "Corollary 6"}),
        (["prop1,", "obs"], {"Proposition 1", "Observation 1"}),
        (["corrolary_6"], {"Corollary 6"}),
        (["ReSQue"], {"Table 1: resque"}),
        (["Table 1: smoothed-agd"], {"Table 1: smoothed-agd"}),
        (["table1"], {name for name in catalogue.statements() if name.startswith("Table")}),
        (["gap", "maps", "control"], {"Depth gap", "Map", "Controls"}),
    ],
)
def test_names_are_forgiving(words, meant):
    assert {check.name for check in catalogue.select(words)} == meant


@pytest.mark.parametrize("name", catalogue.statements())
def test_each_listed_name_picks_itself(name):
    assert {check.name for check in catalogue.select([name])} == {name}


@pytest.mark.parametrize("words", [["lemma", "12"], ["banana"], ["4"], [""], ["[/bold]"]])
def test_an_unknown_name_is_bad_input(words, capsys):
    assert main(["verify", *words]) == 2
    assert "choose from Theorem 1" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("verdict", "expected", "status"),
    [
        ("holds", "holds", 0),
        ("inconclusive", "holds", 0),
        ("fails", "holds", 1),
        ("fails", "fails", 0),
        ("holds", "fails", 1),
        ("inconclusive", "fails", 1),
        ("fails", None, 0),
    ],
)
def test_exit_status(verify, verdict, expected, status):
    code, out = verify([finding(), finding(verdict, expected=expected)], "--json")
    assert (code, json.loads(out)["passed"]) == (status, not status)


def test_a_correction_reads_as_one():
    printed = finding("fails", expected="fails")
    assert summary.overall([printed, finding()]).text == "wrong as printed, holds as corrected"
    assert "holds" not in summary.overall([printed, finding("inconclusive")]).text
    assert summary.overall([printed, finding("fails")]).text == "FAILS"


def test_misprints_logarithms_and_remarks_are_kept_apart(verify):
    kinds = {"Lemma 1": "misprint", "Lemma 2": "logarithm", "Lemma 3": "remark"}
    found = [
        finding(verdict, statement=name, expected=verdict, flaw=flaw, part="work, as printed")
        for name, flaw in kinds.items()
        for verdict in ("fails", "holds")
    ]
    assert list(json.loads(verify(found, "--json")[1])["statements"].values()) == [
        "wrong as printed, holds as corrected (work)",
        "short of a logarithm, holds as corrected (work)",
        "holds",
    ]
    sections = [section.split() for section in verify(found)[1].split("\n\n")[1:5]]
    assert [(words[0], words[-2:]) for words in sections] == [
        ("Verdicts", ["Lemma", "3"]),
        ("Wrong", ["1:", "work"]),
        ("Short", ["2:", "work"]),
        ("Our", ["3:", "work"]),
    ]


def test_rows_are_printed_on_request_or_on_alarm(verify):
    found = [finding(measured="routine", evidence="shape-only") for _ in range(200)]
    found += [finding(headline="The news."), finding("fails", measured="trouble")]
    short = verify(found)[1]
    assert ("routine" in short, "trouble" in short, "The news." in short) == (False, True, True)
    assert len(short.splitlines()) < 40
    for request in ["--rows"], ["lemma 4"]:
        out = verify(found, *request)[1]
        assert out.count("routine") == out.count("from a limit\n") == 200


def test_a_refuted_control_is_not_held_against_its_statement():
    control = finding("fails", part="control", expected="fails")
    assert summary.overall([control, finding()]).text == "holds"


def test_a_broken_check_is_an_alarm_and_loses_no_finding():
    def broken(full):
        yield finding()
        raise ValueError("no good")

    checks = [Check("Lemma 4", broken), Check("Fact 1", lambda full: [finding(statement="Fact 1")])]
    fact, kept, crash = run_checks(checks)
    assert (fact.statement, kept.alarming, crash.alarming) == ("Fact 1", False, True)
    assert "no good" in crash.measured


def test_json_is_strict(verify):
    details = {"a": np.array([1.0, np.nan]), 2.372: np.int64(3)}
    _, out = verify([finding(margin=math.inf, details=details)], "--json")
    (row,) = json.loads(out, parse_constant=pytest.fail)["findings"]
    assert (row["margin"], row["details"]) == (None, {"a": [1.0, None], "2.372": 3})


def test_text_stays_text(verify, tmp_path):
    text = "<script>[/b]"
    fields = dict.fromkeys(["statement", "part", "claimed", "measured", "note", "profile"], text)
    _, out = verify([finding(**fields)], "--rows", "--html", str(tmp_path / "page.html"))
    page = (tmp_path / "page.html").read_text()
    assert out.count(text) == page.count("&lt;script&gt;[/b]") == 7
    assert "<script" not in page
    assert max(map(len, out.splitlines())) <= 100


def test_a_bad_destination_is_refused_before_any_check(verify, tmp_path):
    pending = iter([finding()])
    assert verify(pending, "--html", str(tmp_path / "missing" / "page.html"))[0] == 2
    assert list(pending)


@pytest.mark.slow
def test_two_processes_give_the_findings_of_one_and_a_self_contained_page(tmp_path, capsys):
    words = ["verify", "table 1: smoothed-agd", "--json"]
    assert main([*words, "--workers", "1"]) == 0
    alone = json.loads(capsys.readouterr().out)
    assert main([*words, "--html", str(tmp_path / "page.html"), "--plots", str(tmp_path)]) == 0
    assert json.loads(capsys.readouterr().out) == alone
    assert alone["statements"] == {"Table 1: smoothed-agd": "holds"}
    assert (tmp_path / "errors.png").read_bytes().startswith(b"\x89PNG")

    links = []
    parser = HTMLParser()
    parser.handle_starttag = lambda _, pairs: links.extend(
        value[:5] for key, value in pairs if key in ("src", "href")
    )
    parser.feed((tmp_path / "page.html").read_text())
    assert "data:" in links
    assert all(link.startswith(("#", "data:")) for link in links)
