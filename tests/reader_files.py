"""Synthetic mortality, and the means to save it as publishers and users do."""

import csv
import io
import math

import openpyxl
import xlwt

LEVELS = {"male": 1.0, "female": 0.6}


def q(age, sex="male", year=2020):
    """A Gompertz law that differs by sex and year, to six decimals."""
    force = LEVELS[sex] * 0.99 ** (year - 2020) * 0.00004 * math.exp(0.09 * age)
    return round(1 - math.exp(-force), 6)


def column(ages, sex="male", year=2020):
    return [q(age, sex, year) for age in ages]


def survivors(age, sex="male", year=2020):
    return 100_000 * math.prod(1 - rate for rate in column(range(age), sex, year))


def text(rows, separator=",", decimal="."):
    def cell(value):
        return f"{value:.12f}".rstrip("0").rstrip(".").replace(".", decimal) if isinstance(value, float) else value

    out = io.StringIO()
    csv.writer(out, delimiter=separator, lineterminator="\n").writerows([map(cell, row) for row in rows])
    return out.getvalue()


def saved(rows, separator=",", decimal=".", encoding="utf-8"):
    return io.BytesIO(text(rows, separator, decimal).encode(encoding))


def spaced(titles, rows):
    return io.StringIO("\n".join([*titles, *("".join(f"{cell:>13}" for cell in row) for row in rows)]))


def xlsx(sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(out)
    return io.BytesIO(out.getvalue())


def xls(rows):
    book, out = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Table")
    for at, row in enumerate(rows):
        for place, cell in enumerate(row):
            sheet.write(at, place, cell)
    book.save(out)
    return io.BytesIO(out.getvalue())


def pension_sheet(title, kinds):
    """As in Pub-2010 and Pri-2012. `kinds` has each kind of person's ages, and the multiple of `q` that they have."""
    sexes, gap = ("female", "male"), [""] * len(kinds)
    rows = [[title], [], ["", "", "", *(cell for sex in sexes for cell in (f"{title}; {sex.title()}s", *gap))]]
    rows += [["", "Age", "", *kinds, "", *kinds]]
    for age in range(18, 101):
        rates = [[times * q(age, sex) if age in ages else "" for ages, times in kinds.values()] for sex in sexes]
        rows += [["", age, "", *rates[0], "", *rates[1], "", "*Note: survivors of 2010 alone" * (age == 20)]]
    return rows


def scale_workbook():
    """As MP-2014: a sheet for each sex among sheets of workings. Men improve by 1% from 2011, and women by 2%."""

    def scale(sex, rate):
        rows = [["", age, 0.03, rate, rate] for age in ("≤ 20", *range(21, 26))]
        return [[f"Scale MP-2014, {sex}"], [], ["", "Age", 2010, 2011, "2012+"], *rows]

    starts = [["Starting Values for Cubic Polynomials"], ["", "", "Males", "", "Females"]]
    starts += [["", "", "Historical Mortality Improvement Rates"], ["", "Age", *[2006, 2007] * 2]]
    factors = [["Per the Scale MP-2014 report, divide by these"], ["", "Male", "Female"], ["Age", "Factors", "Factors"]]
    return xlsx(
        {
            "Sheet1": [["", "check"], [1951, -0.0157, 0.98], [1952, -0.007, 0.99]],
            "Males": scale("Males", 0.01),
            "Females": scale("Females", 0.02),
            "Starting Values for Cubics": starts + [["", age, *[0.015] * 4] for age in range(20, 26)],
            "Factoring Out Factors": factors + [[age, 0.8, 0.9] for age in range(20, 26)],
        }
    )


def xtbml(*tables, title="Test - Male", content="Annuitant Mortality"):
    """Each table is a description, its axes, and its values: by key, or by key and then second key."""

    def cells(values):
        return "".join(f'<Y t="{key}">{value}</Y>' for key, value in values.items())

    def table(description, axes, values):
        body = f"<Axis>{cells(values)}</Axis>"
        if len(axes) == 2:
            body = "".join(f'<Axis t="{key}"><Axis>{cells(row)}</Axis></Axis>' for key, row in values.items())
        names = "".join(f"<AxisDef><AxisName>{axis}</AxisName></AxisDef>" for axis in axes)
        meta = f"<ScalingFactor>0</ScalingFactor><TableDescription>{description}</TableDescription>{names}"
        return f"<Table><MetaData>{meta}</MetaData><Values>{body}</Values></Table>"

    head = f"<ContentType>{content}</ContentType><TableName>{title}</TableName>"
    body = "".join(table(*parts) for parts in tables)
    root = f"<XTbML><ContentClassification>{head}</ContentClassification>{body}</XTbML>"
    return io.StringIO('<?xml version="1.0" encoding="utf-8"?>' + root)


def soa_rows(*tables, title="Test - Male", content="Annuitant Mortality"):
    """The same as the Society's CSV export."""
    rows = [["Table Name:", title], ["Content Type:", content], []]
    for number, (description, axes, values) in enumerate(tables, 1):
        by_row = values if len(axes) == 2 else {key: {1: value} for key, value in values.items()}
        rows += [["Table # ", number], ["Table Description:", description], ["Scaling Factor:", 0]]
        rows += [["Row, Column (if applicable)->AxisName:", *axes], [], ["Row\\Column", *next(iter(by_row.values()))]]
        rows += [[key, *row.values()] for key, row in by_row.items()] + [[]]
    return rows
