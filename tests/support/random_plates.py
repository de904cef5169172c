"""Random plates, saved in the forms that laboratories use. The content is drawn first, so it is the oracle."""

import csv
import datetime
import math
import random
from pathlib import Path

LETTERS = [*"ABCDEFGHIJKLMNOPQRSTUVWXYZ", "AA", "AB", "AC", "AD", "AE", "AF"]
SHAPES = [(2, 3), (3, 4), (4, 6), (8, 12), (16, 24), (32, 48)]
START = datetime.datetime(2024, 3, 1, 22, 40, 5)


def clock(seconds):
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


TIMES = [
    ("Time", clock),
    ("Time", lambda s: clock(s % 86400)),
    ("Time", lambda s: datetime.timedelta(seconds=s)),
    ("Time", lambda s: f"{s // 86400}.{clock(s % 86400).zfill(8)}"),
    ("Time", lambda s: f"{s // 3600} h {s // 60 % 60} min".removesuffix(" 0 min")),
    ("Time", lambda s: f"{s}s"),
    ("Time", lambda s: START + datetime.timedelta(seconds=s)),
    ("Time", lambda s: f"{START + datetime.timedelta(seconds=s):%d/%m/%Y %H:%M:%S}"),
    ("Time", lambda s: f"{START + datetime.timedelta(seconds=s):%m/%d/%Y %I:%M:%S %p}"),
    ("Time [s]", lambda s: s),
    ("time_min", lambda s: s // 60),
    ("Time (hours)", lambda s: s / 3600),
    ("Time [d]", lambda s: s / 86400),
]


class RandomPlate:
    """`expected` maps (channel, well, seconds) to the value, which is NaN for an overflow."""

    def __init__(self, seed):
        self.random = draw = random.Random(seed)
        self.rows, self.columns = draw.choice(SHAPES)
        self.form = draw.choice([self.across, self.down, self.long, self.grids])
        everywhere = [(row, column) for row in LETTERS[: self.rows] for column in range(1, self.columns + 1)]
        self.places = everywhere[:2] + draw.sample(everywhere[2:], draw.randint(2, min(12, len(everywhere) - 2)))
        self.channels = draw.sample(["OD600", "GFP:485,528", "Lum"], draw.randint(1, 3))
        step = draw.choice([600, 900, 4 * 3600, 5 * 3600])
        self.seconds = [i * step for i in range(draw.randint(3, 9))]
        self.header, self.time = draw.choice(TIMES)
        self.spelling = draw.choice(["{}{}", "{}{:02}"])
        self.overflow = draw.choice(["OVRFLW", "OVER", "overflow"])
        self.expected = {
            (channel, f"{row}{column}", s): math.nan if draw.random() < 0.03 else round(draw.uniform(-0.1, 3), 4)
            for channel in self.channels
            for row, column in self.places[:-1]  # the last is empty
            for s in self.seconds
        }

    def cell(self, channel, place, seconds):
        value = self.expected.get((channel, "{}{}".format(*place), seconds))
        return self.overflow if value != value else value

    def across(self, channel):
        margin, cycles = [None] * self.random.randint(0, 2), self.random.random() < 0.5
        wells = [self.spelling.format(*place) for place in self.places]
        yield [channel]
        yield [*margin, *["Cycle Nr."] * cycles, self.header, "Temp. [°C]", *wells]
        for i, s in enumerate(self.seconds, 1):
            yield [*margin, *[i] * cycles, self.time(s), 37.1, *(self.cell(channel, p, s) for p in self.places)]
        if self.time is clock:
            yield from [[*margin, *[None] * cycles, "0:00:00"]] * 3
        elif self.random.random() < 0.3:
            yield [*margin, *[None] * cycles, "Max V", None, *(1.5 for _ in wells)]

    def down(self, channel):
        if apart := self.random.random() < 0.5:
            yield ["Well Row", "Well Col", "Content", *(channel for _ in self.seconds)]
            yield [None, None, self.header, *map(self.time, self.seconds)]
        else:
            yield [channel]
            yield ["Cycle Nr.", *range(1, 20)]
            yield [self.header, *map(self.time, self.seconds)]
            yield ["Temp. [°C]", *(30.5 for _ in self.seconds)]
        for place in self.places:
            label = [*place, "Sample X1"] if apart else [self.spelling.format(*place)]
            yield [*label, *(self.cell(channel, place, s) for s in self.seconds)]

    def long(self, channel):
        order = self.random.sample(range(5), 5)
        rows = [
            ["K12", self.spelling.format(*place), self.time(s), channel, self.cell(channel, place, s)]
            for s in self.seconds
            for place in self.places
        ]
        for row in [["strain", "Well", self.header, "channel", "value"], *rows]:
            yield [row[i] for i in order]

    def grids(self, channel):
        rows = [row for row in LETTERS if any(row == place[0] for place in self.places)]
        for s in self.seconds:
            yield [channel]
            yield [self.header, self.time(s)]
            yield ["<>", *range(1, self.columns + 1)]
            for row in rows:
                yield [row, *(self.cell(channel, (row, column), s) for column in range(1, self.columns + 1))]

    def save(self):
        draw = self.random
        notes = [["Software Version", "3.11.19"], ["Reader Type:", "Any"], []] * (draw.random() < 0.5)
        tables = [[*self.form(channel), []] for channel in self.channels]
        if draw.random() < 0.25:
            sheets = tables if draw.random() < 0.5 else [sum(tables, [])]
            return save_workbook({f"Sheet{i}": notes + rows for i, rows in enumerate(sheets)})
        separator, mark = draw.choice([",.", ";,", "\t.", "\t,", ";."])
        with Path("plate.txt").open("w", encoding=draw.choice(["utf-8-sig", "cp1252", "utf-16"]), newline="") as file:
            csv.writer(file, delimiter=separator).writerows(
                [repr(cell).replace(".", mark) if isinstance(cell, float) else cell for cell in row]
                for row in sum(tables, notes)
            )
        return "plate.txt"


def save_workbook(sheets):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("plate.xlsx")
    return "plate.xlsx"
