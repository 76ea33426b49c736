"""Follow the page "Your own data" as a reader does, editing only the cells of settings."""

import ast
import re
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat, wavfile

import rbcs
from rbcs.experiments.wideband import inject, plane_waves, scattered_sensors
from tools import CHAPTERS, notebooks

CELLS = notebooks.read(CHAPTERS / "your-own-data.ipynb").cells
CODE = [cell.source for cell in CELLS if cell.cell_type == "code"]
MARK = "# YOUR SETTINGS"
SETTINGS = [k for k, source in enumerate(CODE) if source.startswith(MARK)]


def run(sources, settings, page=None, times=1):
    """Execute cells with the settings typed in, and check that no cell changes a setting."""
    page, typed = page or {}, {}
    for source in sources:
        if source.startswith(MARK):
            lines = [(line.targets[0].id, line.value) for line in ast.parse(source).body]
            own = {name: settings.get(name, ast.literal_eval(value)) for name, value in lines}
            source = "\n".join(f"{name} = {value!r}" for name, value in own.items())
            typed |= own
        for _ in range(times):
            exec(source, page)
    assert settings.items() <= typed.items()
    assert {name: page[name] for name in typed} == typed
    return page


def recipe(result, **settings):
    """Run the opening cells, then the recipe that these settings belong to, up to `result`."""
    start = next(k for k in SETTINGS if f"\n{next(iter(settings))} = " in CODE[k])
    end = next(k for k in range(start, len(CODE)) if f"\n{result} = " in CODE[k])
    geography = [source for source in CODE if source.startswith("def east_and_north")]
    return run([*CODE[: SETTINGS[0]], *geography, *CODE[start : end + 1]], settings)


def snippet(word):
    """Return the code in the page's prose that holds `word`."""
    prose = "\n".join(cell.source for cell in CELLS if cell.cell_type == "markdown")
    (code,) = (code for code in re.findall(r"```python\n(.*?)```", prose, re.S) if word in code)
    return code


class Folder:
    """The reader's files. Each method writes one, and returns the setting that names it."""

    def __init__(self, path):
        self.path, self.written = path, {}

    def add(self, name, write):
        write(self.path / name)
        self.written[name] = (self.path / name).read_bytes()
        return str(self.path / name)

    def text(self, text, encoding="utf-8", name="table.csv"):
        return self.add(name, lambda path: path.write_bytes(text.encode(encoding)))

    def wav(self, samples, rate, dtype=np.int16):
        return self.add(
            "array.wav", lambda path: wavfile.write(path, rate, samples.T.astype(dtype))
        )

    def positions(self, positions, header="", separator=" "):
        rows = "\n".join(separator.join(map(str, row)) for row in positions)
        return self.text(header + rows, name="positions.txt")

    def mat(self, **variables):
        return self.add("array.mat", lambda path: savemat(path, variables))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Work in the reader's folder, and require it to end as the reader left it."""
    monkeypatch.chdir(tmp_path)
    folder = Folder(tmp_path)
    yield folder
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == folder.written


@pytest.fixture(scope="module")
def read_table():
    return run(CODE[: SETTINGS[0]], {})["read_table"]


def sound(positions, azimuths, rate, speed=343, seconds=0.3, band=(300, 3000)):
    medium = {"speed": speed, "rate": rate, "seconds": seconds, "band": band}
    return 1000 * plane_waves(positions, azimuths, noise=0.1, seed=1, **medium)


def spectra(M, L):
    """Snapshots of sources at −40° and 15°, on a line at half of the wavelength 2."""
    draws = np.random.default_rng(2).standard_normal((M + 2, L, 2)) @ [1, 1j]
    return rbcs.steering_matrix(np.arange(M), [-40, 15], 2) @ draws[:2] + 0.05 * draws[2:]


def trial():
    """Predictors in unlike units, a wrong response on line 6, and holes on lines 12 and 22."""
    rng = np.random.default_rng(3)
    frame = pd.DataFrame(rng.normal([5, 40, 0.01], [2, 10, 0.003], (45, 3)))
    frame.columns = ["dose", "age", "trace"]
    frame.insert(1, "level", 7 - 0.5 * frame.dose + 900 * frame.trace + rng.normal(0, 0.05, 45))
    frame.loc[4, "level"], frame.loc[10, "age"], frame.loc[20, "level"] = -999, np.nan, np.nan
    return frame


def test_the_whole_page_on_a_readers_files_with_every_cell_run_twice(folder, capsys):
    positions = scattered_sensors(6, 0.15, seed=1)
    settings = {
        "wav_path": folder.wav(inject(sound(positions, [75, 250], 48000), {1: "reversed"}), 48000),
        "positions_path": folder.positions(positions),
        "mat_path": folder.mat(**{"Y": spectra(7, 30).T, "pos": np.arange(7.0), "lambda": 2}),
        "csv_path": folder.text(trial().to_csv()),
        "response": "level",
    }
    page = run(CODE, settings, times=2)

    assert_allclose(np.sort(page["doa"].azimuth_deg), [75, 250], atol=1)
    assert page["doa"].faults == {1: "reversed"}
    assert_allclose(page["sources"].angles_deg, [-40, 15], atol=0.3)
    assert_allclose(page["regression"].x[[0, 2, 3]], [-0.5, 900, 7], rtol=0.03)
    assert_allclose(page["arrivals"].back_azimuth_deg, [65], atol=2)
    assert_allclose([doa.back_azimuth_deg for doa in page["track"].windows], 65, atol=3)
    printed = capsys.readouterr().out
    for line in [
        "(sources, samples) = (1, 2400)",
        "array.wav: 6 channels, 0.3 s at 48000 Hz",
        "SIMULATED data: 6 sensors at 20 Hz",
        "45 rows, level on ['dose', 'age', 'trace']",
        "lines left out for a missing value: [12, 22]",
        "lines rejected as outliers: [6]",
    ]:
        assert printed.count(line + "\n") == 2


@pytest.mark.parametrize(
    ("result", "path"),
    [("doa", "wav_path"), ("sources", "mat_path"), ("regression", "csv_path")],
)
@pytest.mark.usefixtures("folder")
def test_a_recipe_with_no_path_says_that_it_simulates(result, path, capsys):
    assert recipe(result, **{path: None})[result].explained
    assert capsys.readouterr().out.startswith("SIMULATED data: ")


def test_some_channels_and_seconds_of_a_wav_with_a_header_over_the_positions(folder):
    positions = scattered_sensors(5, 0.15, seed=2)
    samples = np.hstack([sound(positions, azimuth, 22050) for azimuth in (10, 200)])
    named = [(f"mic{m}", y, x) for m, (x, y) in enumerate(100 * positions)]
    doa = recipe(
        "doa",
        wav_path=folder.wav(np.vstack([samples.sum(axis=0), samples]) / 1e4, 22050, np.float32),
        positions_path=folder.positions(named, "name,Y,X\n", ","),
        sound_speed=34300,
        channels=[1, 2, 3, 4, 5],
        wav_seconds=(0.3, 0.6),
        wav_band=(400, 2500),
    )["doa"]
    assert_allclose(doa.azimuth_deg, [200], atol=1)
    assert (doa.faults, doa.band) == ({}, (400, 2500))


def test_a_line_of_hydrophones(folder):
    line = 0.2 * np.arange(7)[:, None]
    doa = recipe(
        "doa",
        wav_path=folder.wav(sound(line * [1, 0], 120, 8000, speed=1500), 8000, np.int32),
        positions_path=folder.positions(line),
        coordinates=["x"],
        sound_speed=1500,
    )["doa"]
    assert_allclose(doa.angles_deg, [30], atol=1)


def test_a_missing_position_is_refused(folder):
    wav_path = folder.wav(sound(np.eye(3, 2) / 10, 0, 8000), 8000)
    with pytest.raises(ValueError, match="positions"):
        recipe("doa", wav_path=wav_path, positions_path=folder.text("0.1,0\n0,\n0,0\n"))


@pytest.mark.parametrize("given", ["wav_path", "positions_path"])
def test_one_path_of_two_is_not_taken_for_none(given):
    with pytest.raises(ValueError, match="Give both"):
        recipe("doa", **{given: "mine"})


@pytest.mark.parametrize(
    ("y", "settings"),
    [
        (spectra(9, 20), {}),
        (spectra(9, 1), {}),
        (spectra(9, 20).conj(), {"conjugate": True}),
        (spectra(9, 9), {"sensors_in": "rows"}),
        (spectra(9, 9).T, {"sensors_in": "columns"}),
        (np.cov(spectra(9, 200)), {"n_averaged": 200}),
    ],
)
def test_a_matlab_file(folder, y, settings):
    path = folder.mat(data=y, d=np.arange(9.0)[:, None], wl=2)
    page = recipe("sources", mat_path=path, variables=["data", "d", "wl"], **settings)
    assert_allclose(page["sources"].angles_deg, [-40, 15], atol=0.7)


def test_matlab_positions_with_a_column_for_each_sensor(folder):
    positions = scattered_sensors(8, 1, seed=3)
    wave = np.exp(1j * np.pi * positions @ [np.cos(2), np.sin(2)])
    path = folder.mat(**{"Y": wave, "pos": positions.T, "lambda": 2})
    doa = recipe("sources", mat_path=path)["sources"]
    assert_allclose(doa.azimuth_deg, [np.degrees(2)], atol=0.1)


@pytest.mark.parametrize(("name", "cause"), [("Y", "square"), ("Z", r"lacks \['Y'\].*'Z'")])
def test_a_matlab_file_that_needs_another_setting(folder, name, cause):
    path = folder.mat(**{name: spectra(9, 9), "pos": np.arange(9.0), "lambda": 2})
    with pytest.raises(ValueError, match=cause):
        recipe("sources", mat_path=path)


# Astride the date line. The metres east and north are from geodesics on WGS 84 (GeographicLib).
STATIONS = {
    "FJ.E..BDF": (-60.0, 179.9995),
    "FJ.B..BDF": (-59.9991, -179.9990),
    "FJ.D..BDF": (-60.0008, -179.9986),
    "FJ.A..BDF": (-60.0005, 179.9975),
    "FJ.C..BDF": (-59.9994, 179.9981),
}
METRES = np.array([[0.0, 0.0], [83.7, 100.27], [106.02, -89.13], [-111.6, -55.71], [-78.12, 66.85]])


def pieces():
    """Yield the id, first sample and counts of traces at 50 Hz: unequal starts, gaps, a stray."""
    counts = sound(METRES, 90 - 310, 50, speed=330, seconds=60, band=(1, 4)).astype(np.int32)
    for name, row, start in sorted(zip(STATIONS, counts, [0, 7, 3, 0, 12], strict=True)):
        yield name, start, row[start:1400]
        yield name, 1500 + start, row[1500 + start :]
    yield "FJ.A..LKO", 0, counts[0]


def assert_stream_is_read(path, **settings):
    page = recipe("arrivals", stream_path=path, stations=STATIONS, wave_speed=330, **settings)
    assert_allclose(page["metres"], METRES, atol=0.01)
    assert_allclose(page["arrivals"].back_azimuth_deg, [310], atol=0.5)
    assert page["arrivals"].faults == {}
    return page["arrivals"]


def test_a_stream_is_put_in_the_order_of_the_stations(monkeypatch):
    def trace(name, start, data):
        stats = SimpleNamespace(starttime=SimpleNamespace(ns=start * 20_000_000), sampling_rate=50)
        return SimpleNamespace(id=name, data=data, stats=stats)

    stand_in = SimpleNamespace(read=lambda _: [trace(*piece) for piece in pieces()])
    monkeypatch.setitem(sys.modules, "obspy", stand_in)
    assert_stream_is_read("event.mseed")
    with pytest.raises(ValueError, match=r"lists \['XX.S0..BDF'.* holds only \['FJ.A..BDF'"):
        recipe("arrivals", stream_path="event.mseed")


def test_miniseed_with_the_real_obspy(folder):
    obspy = pytest.importorskip("obspy")
    stream = obspy.Stream()
    for name, start, data in pieces():
        stream += obspy.Trace(data, {"sampling_rate": 50, "starttime": start / 50})
        stream[-1].id = name
    path = folder.add("event.mseed", lambda path: stream.write(str(path), "MSEED"))
    arrivals = assert_stream_is_read(path, stream_times=("1970-01-01", "1970-01-01T00:00:40"))
    assert arrivals.block_seconds == pytest.approx(40, abs=0.1)


def test_longitude_before_latitude_is_refused():
    with pytest.raises(ValueError, match="latitude first"):
        recipe("arrivals", stations={name: place[::-1] for name, place in STATIONS.items()})


def test_a_european_table_then_pandas_and_scikit_learn(folder, capsys):
    text = trial().assign(site="Köln; Süd").to_csv(sep=";", decimal=",", index=False)
    settings = {"response": "level", "predictors": ["trace", "dose"], "csv_decimal": ","}
    page = recipe("regression", csv_path=folder.text(text, "cp1252"), **settings)
    printed = dict(re.findall(r"(\w+): (\S+) ±", capsys.readouterr().out))
    expected = {"trace": 900, "dose": -0.5, "intercept": 7}
    assert {name: float(x) for name, x in printed.items()} == pytest.approx(expected, rel=0.03)

    run([snippet("cross_val_score")], {}, page)
    assert_allclose(page["scores"], np.full(5, -0.04), atol=0.04)  # the noise is 0.05

    page["frame"] = trial().dropna().rename(columns={"level": "response"})
    fit = run([snippet("frame.drop")], {}, page)["fit"]
    assert (fit.support.tolist(), fit.outliers.tolist()) == ([0, 2, 3], [4])


@pytest.mark.parametrize(
    ("text", "decimal", "encoding"),
    [
        ("1.5 -2\n  3   4e3 \n", ".", "utf-8"),
        ("# in metres\n1.5,-2\n\n3,4000", ".", "utf-8"),
        ("1,5 −2\r3 4000\r", ",", "utf-8"),
        ("# y x\n-2 1.5\n4000 3\n", ".", "utf-8"),
        ('Survey, May\r\n\r\n"X", "Y"\r\n1.5, -2,\r\n3, 4000,\r\n,,\r\n', ".", "utf-8-sig"),
        ("n\tx\ty\n1\t1.5\t-2\n2\t3\t4000\n", ".", "utf-16"),
        ('x;y;note\n1,5;-2;"two\nlines"\n3;4000;é\n', ",", "cp1252"),
    ],
)
def test_a_table_is_read_however_it_was_saved(folder, read_table, text, decimal, encoding):
    _, numbers, _ = read_table(folder.text(text, encoding), ["x", "y"], decimal, needs_header=False)
    assert_array_equal(numbers, [[1.5, -2], [3, 4000]])


@pytest.mark.parametrize(
    ("text", "decimal", "cause"),
    [
        ("1 0.5 0.2\n2 0.1 0.3\n", ".", "line 1 reads as .* or a header"),
        ("east,north\n1,2\n", ".", "line 1: 'east' under 'x' is not a number"),
        ("x;y\n1,5;2\n", ".", "line 2: '1,5' under 'x' .* decimal mark '.'"),
        ("x;y\n1.500;2\n", ",", "line 2: '1.500' under 'x' .* decimal mark ','"),
        ("#DIV/0!,1\n2,3\n", ".", "line 1: '#DIV/0!' under"),
        ("x,y\n1,500.0,2\n", ".", "line 2 reads as"),
        ("x,y\n1,2\n3\n", ".", "line 3 reads as"),
        ("x,y,x\n1,2,3\n", ".", "'x' is there twice"),
        ("n,x,y\na,1,2\nTotal,1,2\n", ".", "line 3 is labelled 'Total'"),
        ('x,y,note\n1,2,"open\n3,4,\n', ".", "quotation marks"),
        ("x,y\n", ".", "no rows"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(folder, read_table, text, decimal, cause):
    with pytest.raises(ValueError, match=cause):
        read_table(folder.text(text), ["x", "y"], decimal, needs_header=False)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b\n1,2\n", r"no header with all of \['y'\]. It begins 'a,b'"),
        ("y,site\n1,Oslo\n", "'Oslo' under 'site' .* list the predictors"),
        ("y,a,b\n1,2,\n3,4,\n", "Every row has a missing value"),
    ],
)
def test_a_table_unfit_for_regression_is_refused(folder, text, cause):
    with pytest.raises(ValueError, match=cause):
        recipe("regression", csv_path=folder.text(text))
