import numpy as np
import pytest

from bioteleop_core.errors import InputError
from bioteleop_core.recordings import Event, open_recording

ROWS = [n for n in range(400) if not 200 <= n < 250]
CLEAN = "time_s,C3,C4,label\n" + "".join(
    f"{n / 1000:.3f},{n + 0.5},{-n},{'fist' if 100 <= n < 300 else 'rest'}\n" for n in ROWS
)
HEADER, BODY = CLEAN.split("\n", 1)


@pytest.fixture
def read(tmp_path):
    def saved_and_read(text, encoding="utf-8"):
        (tmp_path / "a.csv").write_bytes(text.encode(encoding))
        recording = open_recording(tmp_path / "a.csv")
        return recording, np.concatenate([chunk.samples for chunk in recording.chunks()])

    return saved_and_read


SAVED = {
    "clean": (CLEAN,),
    "bom": (CLEAN.replace("\n", "\r\n"), "utf-8-sig"),
    "unicode text": (CLEAN.replace(",", "\t"), "utf-16"),
    "unmarked utf-16": (CLEAN, "utf-16-be"),
    "semicolons": (CLEAN.replace(",", ";").replace(".", ","),),
    "spaces": (CLEAN.replace(",", "  "),),
    "title": (
        "Person,7,sitting,2,arm,left,day,5\nTime,12:30:00\nMains frequency 50 Hz\n\n" + CLEAN,
    ),
    "empty rows": (CLEAN.replace("\n", "\n\n,,,\n"),),
    "upper case": (CLEAN.upper(),),
    "mixed labels": (CLEAN.replace("0,fist", "0, Fist "),),
    "units": ("Time (s),C3 [µV],C4_uV,Label\n" + BODY,),
    "row of units": (f"{HEADER}\ns,uV,uV,\n{BODY}",),
    "killed": (CLEAN + "0.400,4",),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_csv_reads_the_same_however_it_is_saved(read, how):
    recording, samples = read(*SAVED[how])
    assert (recording.info.channels, recording.info.rate_hz) == (("C3", "C4"), 1000)
    assert samples.tolist() == [[n + 0.5, -n] for n in ROWS]
    assert recording.segment_onsets == (0, 250)
    assert recording.events == (
        Event(0, 100, "rest"),
        Event(100, 200, "fist"),
        Event(300, 100, "rest"),
    )


UNFIT = {
    "no row names its columns": (BODY,),
    "its rate is unknown": ("C3,C4\n1,2\n3,4\n",),
    "line 1 is not UTF-8": (CLEAN.replace("C3", "C3 (µV)"), "cp1252"),
    "line 2 has 6 cells": (CLEAN.replace(".", ","),),
    "line 7, column 2: expected a number": (CLEAN.replace(",5.5,", ",oops,"),),
    "not '#REF!'": (CLEAN.replace("0.005", "#REF!"),),
    "line 7 has too few cells": (CLEAN.replace(",5.5,-5,rest", ""),),
    "decimal mark is ambiguous": ("t;a\n0,00;1.234\n0,01;999\n",),
    ": line 2 has '1.234,5', so": ("t;a\n0,00;1.234,5\n0,01;999\n",),
    "may mark decimals or thousands": ("time_ms\ta\n0\t1,234\n1\t999\n",),
    "name the column time_ms": ("time,a\n0,1\n4,1\n8,1\n",),
    "states 500 Hz, but its times give 1000 Hz": ("rate_hz: 500\n" + CLEAN,),
    "times do not increase": ("\n".join([HEADER, *reversed(BODY.split())]),),
    "c3 appears more than once": (CLEAN.replace("C4", "c3"),),
    "decisions": ("time_s,label,confidence\n0.01,rest,1\n0.02,rest,1\n",),
    "5000 channels": ("t" + "".join(f",e{n}" for n in range(5000)) + "\n0" + ",1" * 5000,),
    "longer than the limit": ("1," * 200_000,),
    "holds no samples": (HEADER + "\n0.1,,,\n",),
    "not a recording": ("Dear diary\n",),
}


@pytest.mark.parametrize("message", UNFIT)
def test_an_ambiguous_or_unfit_csv_is_explained(read, message):
    with pytest.raises(InputError, match=message):
        read(*UNFIT[message])


def test_a_stated_rate_units_trials_and_an_accelerometer(read):
    rows = [f"{n},2,{n // 5 + 1},Fist,cup,0,0,1,hi\n" for n in range(10) if n != 7]
    header = "sample,e1 (mV),trial,gesture,stimulus,acc_z,acc_y,acc_x,note\n"
    recording, samples = read("# Sampling rate: 2 kHz\n" + header + "".join(rows))
    assert (recording.info.rate_hz, recording.segment_onsets) == (2000, (0, 8))
    assert (samples.tolist(), recording.left_out) == ([[2000]] * 9, ("note",))
    assert recording.events == (Event(0, 5, "fist", 1, "cup"), Event(5, 5, "fist", 2, "cup"))
    assert recording.extras["accel"]().tolist() == [[1, 0, 0]] * 9


@pytest.mark.parametrize("rate_hz", [128, 200, 256, 800, 1000, 1111, 2048, 4000])
def test_times_rounded_to_milliseconds_give_the_rate_and_no_gap(read, rate_hz):
    rows = (f"{1.7e9 + n / rate_hz:.3f},1\n" for n in range(3 * rate_hz))
    recording, _ = read("timestamp,a\n" + "".join(rows))
    assert recording.info.rate_hz == pytest.approx(rate_hz, rel=1e-3)
    assert recording.segment_onsets == (0,)


def clock(time_s):
    return str(np.datetime64("2016-12-31T23:59:58", "ms") + round(time_s * 1000)).replace("T", " ")


def test_an_early_mind_monitor_file_in_bursts_across_midnight(read):
    sites = ",".join(f"RAW_{site}" for site in ("TP9", "FP1", "FP2", "TP10"))
    axes = ",".join(f"Accelerometer_{axis}" for axis in "XYZ")
    rows = [
        f"{clock(n // 11 * 11 / 220 + 3 * (n >= 1100))},{n},2,3,4,0,0,1000\n" for n in range(2200)
    ]
    rows.insert(1500, f"{clock(9)},,,,,,,,/Marker/1\n")
    recording, samples = read(f"TimeStamp,{sites},{axes},Elements\n" + "".join(rows))
    assert (recording.info.channels, len(samples)) == (("TP9", "AF7", "AF8", "TP10"), 2200)
    assert (recording.info.rate_hz, recording.segment_onsets) == (
        220,
        (0, pytest.approx(1760, abs=11)),
    )
    assert recording.events == (Event(recording.timeline.index_of(1500), 700, "marker/1"),)
    assert recording.extras["accel"]()[0].tolist() == [0, 0, 1]


def test_muselsl_with_numbered_marker_columns(read):
    rows = (f"{1.5e9 + n / 256:.3f},1,2,3,4,{2.0 * (n == 99)}\n" for n in range(600))
    recording, _ = read("timestamps,TP9,AF7,AF8,TP10,Marker0\n" + "".join(rows))
    assert (recording.format, recording.events) == ("muselsl", (Event(99, 501, "2"),))


OLD = (
    "%First Column = SampleIndex\n%Last Column = Timestamp\n%Other Columns = EEG data in "
    "microvolts followed by Accel Data (in G) interleaved with Aux Data\n"
)
FIFTH = "Sample Index, {}, Accel Channel 0, Accel Channel 1, Accel Channel 2, Timestamp\n"


@pytest.mark.parametrize(
    ("header", "width", "ending"),
    [
        ("%\n" + OLD, 8, ""),
        ("%\n" + OLD, 16, ", {clock}"),
        ("%Number of channels = 4\n" + OLD, 4, ", {clock}, {unix_ms}"),
        (FIFTH.format(", ".join(f"EXG Channel {n}" for n in range(8))), 8, ", {unix_s}"),
    ],
)
def test_older_openbci_layouts_with_lost_samples(read, header, width, ending):
    kept = [n for n in range(3000) if not (500 <= n < 503 or (ending and 1500 <= n < 1800))]
    rows = (
        f"{n % 256}, {f'{n}.00, ' * width}0.000, 0.000, {float(n % 10 == 0)}"
        + ending.format(clock=clock(n / 250)[11:], unix_ms=1557936053329 + 4 * n, unix_s=n / 250)
        for n in kept
    )
    recording, samples = read(
        f"%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz\n{header}" + "\n".join(rows)
    )
    assert (recording.info.rate_hz, samples.shape[1]) == (250, width)
    assert all(chunk.samples[0, -1] == chunk.first_index for chunk in recording.chunks())
    assert recording.segment_onsets == ((0, 503, 1800) if ending else (0, 503))
    assert (recording.extras["accel"]() == [0, 0, 1]).all()
