from dataclasses import replace
from xml.etree import ElementTree

from tests.support.bench import results
from tests.support.browser import chromium, needs_chromium
from ucm_gateway.conformance.chart import chart
from ucm_gateway.conformance.report import Report
from ucm_gateway.simulation import virtual_time
from ucm_gateway.simulation.defects import DEFECTS

MODEL = "<img src=x>\x01]]>"


class Strange(DEFECTS["keeps-cycling"]):
    def __init__(self, kind, **options):
        super().__init__(kind, **options)
        self.info = replace(self.info, model=MODEL)


def report(**options):
    found = virtual_time.run(results("C7 C11 M2 M4", Strange, **options))
    return Report("A suite, <its> title", {"It says": MODEL}, [*found.values()])


@needs_chromium
def test_the_page_has_steps_frames_and_plots_and_needs_nothing_else(tmp_path):
    (path := tmp_path / "report.html").write_text(report().html(), encoding="utf-8")
    with chromium() as browser:
        browser.get(path.as_uri())
        text = browser.find_element("tag name", "body").text
        assert "This is no certification" in text
        assert "3 pass, 1 fail" in text
        assert "<img src=x>" in text
        assert not browser.find_elements("css selector", "[src], script, link, a:not([href^='#'])")
        failed = browser.find_element("id", "C11").text
        assert "0 (idle normal) or 1 (running normal) 7 (cycling on) fail" in failed
        assert "heater  080100021307c768  state_reply state=7" in failed  # unfolded
        for line in ("power", "take"):
            size = browser.find_element("css selector", f"#C7 path.{line}").size
            assert size["width"] > 500
            assert size["height"] > 50
        assert browser.get_log("browser") == []


def test_every_frame_is_in_both_formats():
    made = report()
    frames = sum(len(result.traffic) for result in made.results)
    for text in (made.html(), made.junit()):
        assert text.count("  bench   ") + text.count("  heater  ") == frames > 100


def test_junit():
    (suite,) = ElementTree.fromstring(report(attended=False).junit().encode())
    counts = [suite.get(name) for name in ("tests", "failures", "errors", "skipped")]
    assert counts == ["4", "1", "0", "1"]
    cases = {case.get("name").split()[0]: [c.tag for c in case] for case in suite.iter("testcase")}
    assert cases == {
        "C7": ["system-out"],
        "C11": ["failure", "system-out"],
        "M2": ["skipped", "system-out"],
        "M4": ["system-out"],
    }
    facts = {fact.get("name"): fact.get("value") for fact in suite.iter("property")}
    assert facts["It says"] == "<img src=x>\\x01]]>"
    assert "no certification" in facts["Notice"]


def test_a_value_holds_until_the_next():
    # 810 by 104 units, from (60, 128), for 100 s and 5,000 W.
    svg = chart("W", [(0, 0), (50, 4500)], 100, "power")
    assert svg[-1].get("d") == "M60.0 128.0H465.0V34.4H870.0"
