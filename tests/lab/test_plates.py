"""Plates and layouts, against their known content and against what openpyxl and csv find in real files."""

import csv
import datetime
import math
from pathlib import Path

import openpyxl
import pytest
from helpers import seeds, shared
from random_plates import RandomPlate, save_workbook

from sbmlgen import InputError
from sbmlgen.lab.layout import read_layout
from sbmlgen.lab.plate import read_plate


def saved(text):
    """A bar ends a line."""
    Path("given.csv").write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
    return "given.csv"


def content(plate):
    frame = plate.to_frame()
    found = {(c, w, round(3600 * t, 1)): v for w, t, c, v in frame.itertuples(index=False)}
    assert len(found) == len(frame)
    return found


def assert_holds(plate, expected):
    found = content(plate)
    assert found.keys() == expected.keys()
    assert [key for key, v in expected.items() if found[key] != v and not math.isnan(v) * math.isnan(found[key])] == []


@pytest.mark.parametrize("group", seeds(60, 250))
def test_random_plates_read_as_they_were_drawn(group):
    for seed in group:
        print("seed", seed)
        drawn = RandomPlate(seed)
        plate = read_plate(drawn.save())
        assert plate.channels == tuple(drawn.channels)
        assert set(plate.wells) == {well for _, well, _ in drawn.expected}
        assert_holds(plate, drawn.expected)


def seconds_of(clock):
    return sum(int(part) * 60**i for i, part in enumerate(reversed(clock.split(":"))))


@pytest.mark.parametrize(
    ("name", "encoding", "separator", "tables", "count", "seconds"),
    [
        ("allotropy/kinetic_helper_gene_growth_curve.txt", "utf-8", "\t", {"600": 33}, 20, seconds_of),
        ("bcrnsim/fig9i_ODcubic.csv", "utf-8", ",", {"value": 2}, 54, int),
        ("gcplyr/Rep1.csv", "utf-8-sig", ",", {"600": 28}, 97, seconds_of),
        (
            "platexpress/AP12.csv",
            "latin-1",
            ";",
            {"600": 60, "GFP_50:480,520": 305, "GFP_50:485,535": 550, "YFP_50:500,535": 795, "YFP_50:515,535": 1040},
            241,
            seconds_of,
        ),
    ],
)
def test_every_reading_of_real_text_files(name, encoding, separator, tables, count, seconds):
    path, expected = shared(f"plates/{name}"), {}
    rows = list(csv.reader(path.read_text(encoding=encoding).splitlines(), delimiter=separator))
    for channel, at in tables.items():
        header, clock = rows[at], rows[at][0] == ""
        for row in rows[at + 1 : at + 1 + count]:
            for well, cell in list(zip(header, row, strict=True))[header.index("A1") :][:96]:
                expected[channel, well, seconds(row[clock])] = float(cell.replace(",", "."))
    plate = read_plate(path)
    assert plate.channels == tuple(tables)
    assert_holds(plate, expected)


def sheets_of(name, last_row=None):
    import openpyxl

    book = openpyxl.load_workbook(shared(f"plates/{name}"), read_only=True)
    sheets = {sheet.title: list(sheet.iter_rows(max_row=last_row, values_only=True)) for sheet in book}
    book.close()
    return sheets


def test_a_plate_in_four_tables_that_run_for_60_hours():
    rows = next(iter(sheets_of("curveball/BioTekSynergy.xlsx", 400).values()))
    plate = read_plate(shared("plates/curveball/BioTekSynergy.xlsx"))
    found = content(plate)
    assert plate.channels == ("600",) and len(plate.wells) == 384 and len(found) == 384 * 361
    for header, count in ((24, 361), (389, 10)):
        for i, row in enumerate(rows[header + 1 : header + 1 + count]):
            assert [found["600", well, 600 * i] for well in rows[header][3:99]] == list(row[3:99])
    assert found["600", "L24", 60 * 3600] == 0.143 and found["600", "P24", 0] == 0.629  # CU1116 and CU1121


def test_restarted_runs_join_by_their_start_times(caplog):
    expected, zero = {}, datetime.datetime(2015, 7, 28, 9, 25, 5)
    for rows in filter(None, sheets_of("curveball/Tecan_280715.xlsx").values()):
        start = (datetime.datetime.strptime(rows[54][1], "%d/%m/%Y %H:%M:%S") - zero).total_seconds()
        for at in (57, 158, 259):
            for well, *values in rows[at + 4 : at + 100]:
                pairs = zip(rows[at + 2][1:], values, strict=True)
                expected |= {(rows[at][0], well, round(start + s, 1)): v for s, v in pairs if v not in (None, "")}
    plate = read_plate(shared("plates/curveball/Tecan_280715.xlsx"))
    assert plate.channels == ("OD", "Green", "Red")
    assert_holds(plate, expected)
    assert "8 runs" in caplog.text and "the gain differs" in caplog.text


def test_a_table_on_the_second_sheet():
    header, _, _, *rows = sheets_of("tolonen/growthData_Clario.xlsx")["Raw data"]
    expected = {}
    for channel, label, *values in rows:
        hours, _, minutes = [*label.split(), 0][:3]
        for well, value in zip(header[2:], values, strict=True):
            expected[channel, f"{well[0]}{int(well[1:])}", 3600 * int(hours) + 60 * int(minutes)] = value
    assert_holds(read_plate(shared("plates/tolonen/growthData_Clario.xlsx")), expected)


def test_a_real_single_reading_is_no_time_course():
    with pytest.raises(InputError, match="single reading"):
        read_plate(shared("plates/curveball/Sunrise_180515_0916.xlsx"))


@pytest.mark.parametrize(
    ("channel", "text"),
    [
        ("value", "time [min],A1,A2|0,1,2|30,3,4"),
        ("value", "hours,a01,a02|0.5,3,4|0,1,2"),
        ("value", "Time,A1,A2|[min],OD,OD|0,1,2|30,3,4"),
        ("value", "# time [h],A1,A2|0,1,2|0.5,3,4"),
        ("value", "time [h]  A1  A2|0  1  2|0.5  3  4"),
        ("value", ",Time,time_sec,A1,A2|0,0,0,1,2|1,30,1800,3,4"),
        ("value", "Time (hh:mm),A1,A2|0:00,1,2|0:30,3,4"),
        ("value", "Time,A1,A2|11:45:00 AM,1,2|12:15:00 PM,3,4"),
        ("value", "time of day,A1,A2|14:45:00,1,2|15:15:00,3,4"),
        ("value", "Date,Time,A1,A2|31.12.2023,23:45,1,2|01.01.2024,00:15,3,4"),
        ("value", "Time,A1,A2|2024-03-31T01:45:00+01:00,1,2|2024-03-31T03:15:00+02:00,3,4"),
        ("value", "Time,A1,A2|1899-12-31 00:00:00,1,2|1899-12-31 00:30:00,3,4"),
        ("value", "Time,A1,A2|0,1,2|0.0208333333,3,4"),
        ("value", "Time,A1,A2|45000.5,1,2|45000.520833333,3,4"),
        ("value", "Day 2,WT,KO|Time [min],A1,A2|0,1,2|30,3,4"),
        ("value", "Time (hh:mm:ss),A1,A2|0,1,2|0.0208333333,3,4"),
        ("OD", "well,time,channel,value|,h,-,-|A1,0,OD,1|A1,0.5,od,3|A2,0,OD,2|A2,0.5,OD,4|Total,1,,10"),
        ("value", "time [h],A1: WT,Sample 2 (A02)|0,1,2|0.5,3,4"),
        ("value", "time [h],A1,time [h],A2|0,1,0,2|0.5,3,0.5,4"),
        ("value", "time [h]\tA1\tA2|1\t0\t1\t2|2\t0.5\t3\t4"),
        ("value", "0.0h\t0.5h|A1\t1\t3|A2\t2\t4"),
        ("value", "time [h],medium,T1,A1,A2|0,M9,37,1,2|0.5,M9,37,3,4"),
        ("value", "Time (d:hh:mm),A1,A2|0:00:00,1,2|0:00:30,3,4"),
        ("value", "Time (hh:mm),A1,A2|0,1,2|0.0208333333333,3,4"),
        ("od", "sample,location,hours,od|X1,A1,0,1|X2,A2,0,2|X1,A1,0.5,3|X2,A2,0.5,4"),
        ("value", "Time [s]:|0, 1800, 3600|T[°C]:|37, 37, 37|A01, 1, 3,|A02, 2, 4,"),
        ("od", "clone,location,time [h],od|C1,A1,0,1|C2,A2,0,2|C1,A1,0.5,3|C2,A2,0.5,4"),
        ("value", "time [h],K12_A1,K12_A2|0,1,2|0.5,3,4"),
        ("value", ",Duration (h),A1,A2|0,0,1,2|1,0.5,3,4"),
        ("value", "timestamp,A1,A2|1700000000,1,2|1700001800,3,4"),
        ("value", "time [h],WT,KO|,A1,A2|0,1,2|0.5,3,4"),
        ("value", "time [h],A1,A2,A3|0,1,2,NA|lid opened|0.5,3,4,|mean,2,3,"),
        ("value", "time [h],A1,A2|0,1,2|time [h],A1,A2|0.5,3,4"),
        ("value", "Time,A1,A2|0:00:00,1,2|0:30:00,3,4|0:00:00,0,0|0:00:00,0,0"),
        ("value", "Well positions,0s,1800s|,37.0 °C,37.1 °C|A1,1,3|A2,2,4"),
        ("value", ",,A1,A2|0s,37.0 °C,1,2|1800s,37.1 °C,3,4"),
        ("value", "well,time,channel,value|A1,0,value,1|A1,0.5,value,3|A2,0,value,2|A2,0.5,value,4"),
        ("OD", "row,col,dose,time_h,OD|A,1,5,0,1|A,1,5,0.5,3|A,2,7,0,2|A,2,7,0.5,4"),
        ("600", "600||Time,0:00:00,0:30:00|T° 600,37,37|A1,1,3|A2,2,4||Well,Max V,Lagtime|A1,9,0:10:00|A2,8,0:12:00"),
        ("600", "600|my remark|Time,T° 600,A1,A2|0:00:00,37,1,2|0:30:00,37,3,4"),
        ("Raw (600)", "Well,Content,Raw (600) 1 - 0 h,Raw (600) 2 - 0 h 30 min|A01,Sample X1,1,3|A02,Sample X2,2,4"),
        ("Raw (600)", "Well,Content,Raw (600),Raw (600)|,Time [h],0,0.5|A01,X1,1,3|A02,X2,2,4"),
        ("Raw (600)", "Well Row,,A,A|Well Col,,1,2|Content,Time [s],X1,X2|Raw (600),0,1,2|Raw (600),1800,3,4"),
        ("Raw (600)", "Cycle 1 (0 min)|1. Raw (600)|,1,2|A,1,2|Cycle 2 (0 h 30 min)|1. Raw (600)|,1,2|A,3,4"),
        ("600", "600|Kinetic read 1 (0:00:00)|,1,2|A,1,2,600 Read#1|Kinetic read 2 (0:30:00)|,1,2|A,3,4,600 Read#2"),
        ("value", "0 min,1,2|A,1,2|30 min,1,2|A,3,4"),
        ("value", ",Temperature,1,2|00:00:00,35,1,2||00:30:00,35,3,4"),
        ("value", "Date:,1.2.2024|Time:,9:00:00|<>,1,2|A,1,2|Date:,1.2.2024|Time:,9:30:00|<>,1,2|A,3,4"),
        (
            "OD",
            "Label: OD|Start Time:,1.2.2024 9:00:00|Cycles / Well|A1,1,2|Time [s],0,1800|Temp. [°C],30,30|Mean,1,3|"
            "StDev,0,0|0;1,9,9|Cycles / Well|A2,1,2|Time [s],0,1800|Temp. [°C],30,30|Mean,2,4|StDev,0,0|0;1,9,9",
        ),
    ],
)
def test_one_run_in_many_forms(channel, text):
    expected = {("A1", 0): 1, ("A2", 0): 2, ("A1", 1800): 3, ("A2", 1800): 4}
    assert_holds(read_plate(saved(text)), {(channel, *key): value for key, value in expected.items()})


@pytest.mark.parametrize(
    "text",
    [
        "well,time [h],OD,GFP|A1,0,1,2|A1,1,3,4",
        "time [h],A1_OD,A1_GFP|0,1,2|1,3,4",
        "Well positions|OD|GFP|,,A1,A2|0s,30 °C,1,|3600s,30 °C,3,|0s,30 °C,2,|3600s,30 °C,4,",
        "well,channel,0 h,1 h|A1,OD,1,3|A1,GFP,2,4",
        "time [h],channel,A1|0,OD,1|0,GFP,2|1,OD,3|1,GFP,4",
        "OD,,,GFP,|time [h],A1,,time [h],A1|0,1,,0,2|1,3,,1,4",
        "plate,well,time [h],value|OD,A1,0,1|GFP,A1,0,2|OD,A1,1,3|GFP,A1,1,4",
        "t = 0 h|,1,2|A,1,,OD|,2,,GFP|t = 1 h|,1,2|A,3,,OD|,4,,GFP",
    ],
)
def test_two_channels_in_many_forms(text):
    expected = {("OD", "A1", 0): 1, ("GFP", "A1", 0): 2, ("OD", "A1", 3600): 3, ("GFP", "A1", 3600): 4}
    assert_holds(read_plate(saved(text)), expected)


@pytest.mark.parametrize(
    ("cells", "hours"),
    [
        ("23:30:00 1 1.020833333", [23.5, 24, 24.5]),
        ("0:00 59:00 1:00:00", [0, 59 / 60, 1]),
        ("23:00 23:30 24:00:00", [23, 23.5, 24]),
        ("0:00:00 12:00:00 0:00:00 12:00:00", [0, 12, 24, 36]),
        ("01/02/2024 02/02/2024 03/02/2024", [0, 24, 48]),
        ("02/01/2024 02/02/2024 02/03/2024", [0, 24, 48]),
        ("23:00:00 1900-01-01T01:00:00", [23, 25]),
    ],
)
def test_times_of_mixed_or_doubtful_form(cells, hours):
    plate = read_plate(saved("Time,A1|" + "|".join(f"{cell},1" for cell in cells.split())))
    assert list(plate.to_frame()["time"]) == pytest.approx(hours)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,A1,A2|0,1,2|30,3,4", r"no unit.*time \[min\].*time_unit="),
        ("Time,A1|0:00,1|0:30,3", "hours and minutes, or minutes and seconds"),
        ("Time(hh:mm:ss),A1|0:00,1|10:00,3", "hours and minutes, or minutes and seconds"),
        ("time [10 min],A1|0,1|1,3", "no unit"),
        ("time [h],A1,A2|0,37,1,2|0.5,37,3,4", "more cells than the header"),
        ("time [h];A1|0;870|1;1.105", "thousands mark"),
        ("Cycle,A1,A2|1,1,2|2,3,4|3,5,6", "no times"),
        ("Wavelength,A1,A2|400,1,2|410,3,4|420,5,6", "no times"),
        ("time [h],WT,KO|0,1,2|1,3,4", "no wells"),
        ("time [h],S1,S2|0,1,2|1,3,4", "names of samples"),
        ("time [h],A1,A2|0,1,2", "single reading"),
        ("time [h],A1,A1|0,1,2|1,3,4", "A1 is there twice"),
        ("time [h],A1|0,1|1,3|1,4", "two readings at one time"),
        ("time [h],A1|0,1|1,2|2,3|0.1,4|1.1,5|2.1,6", "goes back"),
        ("Time,A1|9:00:00,1|17:00:00,2|8:30:00,3", "goes back"),
        ("time [h],A1|0,1|l,3|2,4", "row 3: 'l' is no time"),
        ("time [h],A1|0,0.1|1,0.1o2", "'0.1o2', which is no number"),
        ("time [h];A1|0;1,234|1;2,345", "thousands mark"),
        ("time [h],time [min],A1|0,0,1|1,30,2", "disagree"),
        ("time [h],A1|0,1|1,2||time [h],A1|0,3|1,4", "rows 1 and 5 cover the same wells"),
        ("well,time [h],OD|A1,0,1|Al,1,2|A1,2,3", "row 3: 'Al' is no well"),
        ("well,time [h],OD|A1,0,1|A1,1,2|Al,2,3", "row 4: 'Al' is no well"),
        ("well,time [h],OD|Al,0,1|A1,1,2|A1,2,3", "row 2: 'Al' is no well"),
        ("well,time [h],OD|A1,0,1|A1,,2|A1,2,3", "row 3: '' is no time"),
        (",1,2|A,1,2|,1,2|A,3,4", "2 grids, but no times"),
    ],
)
def test_what_is_doubtful_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        read_plate(saved(text))


def test_the_unit_of_time_can_be_given(caplog):
    for text, unit in (("time,A1|0,1|90,2", "min"), ("Time,A1|0:00,1|1:30,2", "h"), ("well,0,5400|A1,1,2", "s")):
        assert list(read_plate(saved(text), time_unit=unit).to_frame()["time"]) == [0, 1.5]
    assert not caplog.text
    assert read_plate(saved("time [h],A1|0,1|9,2"), time_unit="s").to_frame()["time"].max() == 9
    assert "time_unit is not used" in caplog.text
    with pytest.raises(InputError, match="time_unit 'weeks'"):
        read_plate("given.csv", time_unit="weeks")


def test_marks_are_nan_and_what_is_left_out_is_named(caplog):
    plate = read_plate(saved("time [h],B2,A10,A2,A3,A4x|0,1,OVRFLW,1,,7|1,>4,OVRFLW,,,8"))
    assert (plate.name, plate.wells) == ("given", ("A2", "A10", "B2"))
    assert list(plate.to_frame()["value"].fillna(-1)) == [1, -1, -1, 1, -1]
    assert "3 of the readings" in caplog.text and "in A10, B2." in caplog.text and "left out 'A4x'" in caplog.text


@pytest.mark.parametrize(
    ("start", "channels", "last"),
    [
        ("02/02/2024 00:30:00", ("OD",), 2.5),
        ("01/02/2024 23:10:00", ("OD (late)", "OD (early)"), 1),
        ("03/02/2024 23:00:00", ("OD (late)", "OD (early)"), 1),
    ],
)
def test_sheets_join_only_if_one_run_follows_the_other(start, channels, last):
    def run(start, value):
        return [["Start Time:", start], ["OD"], ["Time [h]", "A1"], [0, value], [1, value]]

    plate = read_plate(save_workbook({"late": run(start, 2), "early": run("01/02/2024 23:00:00", 1)}))
    assert (plate.channels, plate.to_frame()["time"].max()) == (channels, last)


def test_a_sheet_may_be_named_for_its_time_or_its_channel():
    whole = {f"{i} h": [[i + row / 10 + column / 1000 for column in range(12)] for row in range(8)] for i in (0, 2)}
    assert content(read_plate(save_workbook(whole)))["value", "H12", 7200] == pytest.approx(2.711)
    tables = {name: [["time [h]", "A1"], [0, value], [1, value]] for name, value in (("OD", 1), ("GFP", 2))}
    assert content(read_plate(save_workbook(tables)))["GFP", "A1", 0] == 2


def test_a_workbook_past_the_limit_is_refused_before_its_cells_are_read(monkeypatch):
    path = save_workbook({"run": [["time [h]", "A1"], *[[]] * 9000, {"ZZ": 1}]})
    monkeypatch.delattr("python_calamine.CalamineWorkbook")
    with pytest.raises(InputError, match="limit of 5,000,000 cells"):
        read_plate(path)


def test_the_plot_puts_each_well_in_its_place():
    figure = read_plate(saved("$OD|time [h],B3,C2|0,0,0|1,2,1")).plot("plate.png")
    b3, c2 = figure.axes[0].collections[0].get_segments()
    assert b3.ravel() == pytest.approx([2.07, 1.93, 2.93, 1.07]) and c2[-1] == pytest.approx([1.93, 2.5])
    assert Path("plate.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "text",
    [
        "well,strain|A01,WT|a2,BLANK|B1,|B3,K 12",
        "My plate|Strain;Medium;WELL|WT;LB;A1|Blank;LB;A2|K 12;LB;B3",
        "Row,Col,Strain|A,1,WT|A,2,blank|B,3,K 12",
        "well,sample|A1,WT|A2,blank|B3,K 12",
        "A1,WT|A2,blank|B3,K 12",
        "Monday|,1,2,3|A,WT,blank,NA|B,,,K 12",
        ",,1,2,3|,A,WT,blank,|,B,,,K 12",
        "1,2,3|A,WT,blank,|B,,,K 12",
        "1,2,3|WT,blank,|,,K 12",
        "A,WT,blank,|B,,,K 12",
        "WT,blank,|,,K 12",
    ],
)
def test_one_layout_in_many_forms(text):
    expected = {"A1": "WT", "A2": "blank", "B3": "K 12"}
    assert read_layout(saved(text)) == expected
    rows = csv.reader(text.replace(";", ",").split("|"))
    assert read_layout(save_workbook({"layout": [[cell or None for cell in row] for row in rows]})) == expected


def test_a_grid_may_skip_columns_be_turned_or_merge_its_cells():
    expected = {"A1": "x", "A5": "x", "B1": "y", "B5": "z"}
    assert read_layout(saved(",1,5|A,x,x|B,y,z")) == read_layout(saved(",A,B|1,x,y|5,x,z")) == expected
    book = openpyxl.Workbook()
    for row in ([None, 1, 5], ["A", "x"], ["B", "y", "z"]):
        book.active.append(row)
    book.active.merge_cells("B2:C2")
    book.save("merged.xlsx")
    assert read_layout("merged.xlsx") == expected


def test_a_condition_that_differs_within_a_strain_is_named(caplog):
    read_layout(saved("well,strain,replicate,medium,drug|A1,WT,1,LB,0|A2,WT,2,LB,10"))
    assert "differ in 'drug', but" in caplog.text


def test_a_bare_grid_keeps_its_empty_edges_and_may_name_strains_like_rows_or_wells():
    assert read_layout(saved(",,,|,WT,KO,|,,,")) == {"B2": "WT", "B3": "KO"}
    assert read_layout(saved(",,2,,4|A,,WT,,KO")) == {"A2": "WT", "A4": "KO"}
    assert read_layout(saved("A,A,B|B,B,A")) == {"A1": "A", "A2": "A", "A3": "B", "B1": "B", "B2": "B", "B3": "A"}
    names = read_layout(saved("Monday|" + "|".join(",".join(f"S{i + j}" for j in range(1, 13)) for i in range(8))))
    assert (len(names), names["A1"], names["H12"]) == (96, "S1", "S19")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("well,strain|A1,WT|A01,KO", "row 3: A1 is both"),
        ("well,strain|A1,WT|A0,KO", "row 3: 'A0' is no well"),
        ("well,name,medium|A1,WT,LB", "no column strain"),
        (",1,2|A,WT,KO|,1,2|A,LB,M9", "2 grids"),
        ("Monday|WT,KO|WT,KO", "which row is row A"),
        ("well,strain", "names no strain"),
        (",1,2,3|A,,,|B,,,", "names no strain"),
    ],
)
def test_a_doubtful_layout_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read_layout(saved(text))


@pytest.mark.parametrize(
    ("name", "count", "some"),
    [
        ("curveball/G-RG-R.csv", 96, {"A1": "G", "B6": "RG", "C11": "R"}),
        ("gcplyr/design_bact.csv", 55, {"A1": None, "B2": "PF", "F5": "blank", "G9": "125CGE"}),
        ("gcplyr/design_phg.csv", 60, {"B7": "+Phg", "G11": "-Phg"}),
        ("platexpress/AP12_layout.csv", 45, {"A1": "EVC B1", "C9": "D50.1 B3", "D1": None, "H9": "blank"}),
        ("tolonen/growthData_Clario.xlsx", 96, {"A1": "WT", "A4": "blank", "B7": "PHY"}),
    ],
)
def test_real_layouts(name, count, some):
    layout = read_layout(shared(f"plates/{name}"))
    assert len(layout) == count and {well: layout.get(well) for well in some} == some
