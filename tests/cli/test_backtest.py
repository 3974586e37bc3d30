import json
import re

import pytest

from tests.support.process import run
from tests.support.shared import SHARED, needs_shared
from ucm_gateway.cli.backtest_case import load_case
from ucm_gateway.files.draws import read_draws
from ucm_gateway.files.text import InputError

TARIFF = "start,price\n00:00,0.2\n10:00,0.1\n16:00,0.5\n21:00,0.2\n"


def backtest(folder, *arguments, prices=TARIFF):
    (folder / "prices.csv").write_text(prices)
    return run("backtest", "--prices", folder / "prices.csv", "--heater", "heat-pump", *arguments)


@needs_shared
@pytest.mark.parametrize(
    ("strategy", "saving", "cold"), [("percentile", 29.3, 0.21), ("open-loop", 0.6, 3.14)]
)
def test_the_reference_figures(strategy, saving, cold):
    files = (
        "--prices",
        SHARED / "data/prices/calflexhub.csv",
        "--draws",
        SHARED / "data/draws/5-bedroom.csv",
    )
    result = json.loads(
        run("backtest", *files, "--heater", "heat-pump", "--strategy", strategy, "--json").stdout
    )
    assert (result["baseline"]["cost"], result["baseline"]["kwh"]) == pytest.approx(
        (109.91, 451.3), abs=0.05
    )
    assert (round(result["saving_percent"], 1), round(result["cold_percent"], 2)) == (saving, cold)


@pytest.mark.parametrize("strategy", ["planner", "open-loop"])
def test_a_tariff_alone_with_a_trace_and_a_plot(tmp_path, strategy):
    outputs = ("--trace", tmp_path / "trace.csv", "--plot", tmp_path / "plot.png")
    result = json.loads(
        backtest(tmp_path, "--days", 17, "--strategy", strategy, "--json", *outputs).stdout
    )
    assert result["saving_percent"] == pytest.approx(
        100 - 100 * result["cost"] / result["baseline"]["cost"], abs=0.01
    )
    header, *rows = (line.split(",") for line in (tmp_path / "trace.csv").read_text().splitlines())
    assert (header, rows[0][0]) == (["minute", "command"], "0")
    assert "advanced_load_up" not in {command for _, command in rows}
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "prices",
    [
        "time,price\n16:00,0.58\n21:00,0.31\n",
        "from,to,price\n16:00,21:00,0.58\n21:00,16:00,0.31\n",
        "time,price\n07:00,0.31\n16:00,0.58\n21:00,0.31\n",
    ],
)
def test_a_tariff_keeps_its_hours_wherever_it_begins(tmp_path, prices):
    (path := tmp_path / "prices.csv").write_text(prices)
    minutes = load_case(path, None, "resistance", 15).minute_prices()
    assert minutes[:2880] == ([0.31] * 960 + [0.58] * 300 + [0.31] * 180) * 2


@pytest.mark.parametrize(
    ("prices", "cause"),
    [
        ("start,price\n2027-01-01 00:00,0.1\n2027-01-01 01:00,dear\n", "line 3"),
        (
            "start,price\n2027-01-01 00:00,0.1\n2027-01-01 01:00,0.2\n",
            "covers 0 days, and 15 are needed",
        ),
    ],
)
def test_prices_that_will_not_do(tmp_path, prices, cause):
    done = backtest(tmp_path, prices=prices)
    assert (done.returncode, cause in done.stderr) == (2, True)


@pytest.mark.parametrize(
    "text",
    [
        "start,litres\n2027-01-04T06:30,7.5\n2027-01-05T00:01,2\n",
        "\ufeffMy house\r\nStart;Litres\r\n05.01.2027 00:01;2\r\n;\r\n04.01.2027 06:30;7,5\r\n",
        "minute,litres\n390,5\n390,2.5\n1441,2\n",
        "time,gallons\n2027-01-04 06:30,1.98129\n2027-01-05 00:01,0.528344\n",
    ],
)
def test_draws_as_people_save_them(tmp_path, text):
    (path := tmp_path / "draws.csv").write_text(text)
    assert read_draws(path) == pytest.approx({390: 7.5, 1441: 2}, abs=1e-4)


@pytest.mark.parametrize("row", ["2027-01-04T07:00,-1", "2027-01-04T07:00,lots", "soon,1"])
def test_a_bad_draw_names_its_line(tmp_path, row):
    (path := tmp_path / "draws.csv").write_text(f"start,litres\n2027-01-04T06:30,7.5\n{row}\n")
    with pytest.raises(InputError, match="line 3"):
        read_draws(path)


def test_files_that_are_mixed_up(tmp_path):
    prices = tmp_path / "prices.csv"
    assert "holds prices" in backtest(tmp_path, "--draws", prices).stderr
    assert backtest(tmp_path, "--trace", prices).returncode == 2
    assert prices.read_text() == TARIFF


def test_the_last_period_of_a_dated_tariff_runs_to_midnight(tmp_path):
    dated = re.sub(r"\n(?=\d)", "\n2027-07-01T", TARIFF)
    results = [
        backtest(tmp_path, "--days", 15, "--strategy", "none", prices=p).stdout
        for p in (TARIFF, dated)
    ]
    assert results[0] == results[1] != ""
