"""Workbooks as their specifications define them: .xlsx in both its forms, .xls and .ods."""

import datetime as dt
import io
import struct
import zipfile

import openpyxl
import pytest
import xlwt

import annuities as an
from annuities._cli import main
from annuities._frames.errors import UNCALCULATED
from annuities._frames.numerals import Scaled
from annuities.io import _limits as limits
from annuities.io._grid import SourceFile
from annuities.io._workbooks import as_read_errors, open_workbook

TRANSITIONAL = (
    "http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    "http://schemas.openxmlformats.org/officeDocument/2006/relationships",
)
STRICT = ("http://purl.oclc.org/ooxml/spreadsheetml/main", "http://purl.oclc.org/ooxml/officeDocument/relationships")


def zipped(parts):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return out.getvalue()


def ooxml(rows, *, namespaces=TRANSITIONAL, prefixed=False, settings="", strings="", code="General"):
    """A workbook from the XML of its rows. Style 1 has the number format `code`, or that built-in one."""
    main, relations = namespaces

    def part(root, body):
        text = f'<{root} xmlns="{main}" xmlns:r="{relations}">{body}</{root}>'
        return text.replace("<", "<x:").replace("<x:/", "</x:").replace("xmlns=", "xmlns:x=") if prefixed else text

    def links(**targets):
        each = (f'<Relationship Id="{kind}" Type="{relations}/{kind}" Target="{to}"/>' for kind, to in targets.items())
        return f"<Relationships>{''.join(each)}</Relationships>"

    key, custom = (code, "") if isinstance(code, int) else (164, f"<numFmt numFmtId='164' formatCode='{code}'/>")
    styles = f'<numFmts>{custom}</numFmts><cellXfs><xf numFmtId="0"/><xf numFmtId="{key}"/></cellXfs>'
    return zipped(
        {
            "[Content_Types].xml": "<Types/>",
            "_rels/.rels": links(officeDocument="xl/book.xml"),
            "xl/book.xml": part("workbook", f'{settings}<sheets><sheet name="One" r:id="worksheet"/></sheets>'),
            "xl/_rels/book.xml.rels": links(worksheet="/xl/one.xml", styles="styles.xml", sharedStrings="text.xml"),
            "xl/one.xml": part("worksheet", f"<sheetData>{rows}</sheetData>"),
            "xl/styles.xml": part("styleSheet", styles),
            "xl/text.xml": part("sst", strings),
        }
    )


def ods(rows, *, settings="", prolog=""):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    body = f'<office:spreadsheet>{settings}<table:table table:name="One">{rows}</table:table></office:spreadsheet>'
    content = f"{prolog}<office:document-content {spaces}><office:body>{body}</office:body></office:document-content>"
    return zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content})


def ods_row(*cells, repeats=1):
    return f'<table:table-row table:number-rows-repeated="{repeats}">{"".join(cells)}</table:table-row>'


def ods_cell(value=None, kind="float", *, more="", inner="", repeats=1):
    attribute = {"date": "date-value", "time": "time-value", "boolean": "boolean-value"}.get(kind, "value")
    typed = "" if value is None else f'office:value-type="{kind}" office:{attribute}="{value}"'
    return f'<table:table-cell {typed} {more} table:number-columns-repeated="{repeats}">{inner}</table:table-cell>'


def ods_text(text):
    return ods_cell(more='office:value-type="string"', inner=f"<text:p>{text}</text:p>")


def saved(book):
    book.save(out := io.BytesIO())
    return out.getvalue()


def rows_of(data):
    (rows,) = open_workbook("book", data).values()
    with as_read_errors("book"):
        return list(rows())


def test_a_curve_in_an_ods():
    rates = [ods_row(ods_cell(years), ods_cell(rate, "percentage")) for years, rate in [(1, 0.2), (10, 0.25)]]
    curve = an.read_curve(io.BytesIO(ods(ods_row(ods_text("maturity"), ods_text("spot")) + "".join(rates))))
    assert curve.zero_rate([1, 10]) == pytest.approx([0.2, 0.25])


def test_a_cell_merged_down_an_ods_book_holds_for_each_of_its_rows(tmp_path):
    certain = [ods_cell(10, more='table:number-rows-spanned="2"'), "<table:covered-table-cell/>", ods_cell()]
    rows = [ods_row(*map(ods_text, ("age", "sex", "certain")))]
    rows += [ods_row(ods_cell(65), ods_text("m"), cell) for cell in certain]
    (book := tmp_path / "book.ods").write_bytes(ods("".join(rows)))
    assert main(["batch", str(book), "--year", "2025", "--rate", "0.05", "-o", str(out := tmp_path / "out.csv")]) == 0
    assert [line.split(",")[2] for line in out.read_text().splitlines()] == ["certain", "10", "10", ""]


def test_ods_repeats_and_merged_cells_keep_every_cell_in_its_place():
    covered = (
        '<table:covered-table-cell table:number-columns-repeated="2"><text:p>old</text:p></table:covered-table-cell>'
    )
    merged = ods_row(ods_cell(1, more='table:number-columns-spanned="3"'), covered, ods_cell(2))
    repeated = ods_row(ods_cell(repeats=2), ods_cell(7, repeats=2), ods_cell(repeats=16_380), repeats=2)
    rows = f"<table:table-header-rows>{merged}</table:table-header-rows>{ods_row(ods_cell(), repeats=2)}{repeated}"
    rows += ods_row(ods_cell(repeats=16_384), repeats=1_048_571)
    assert rows_of(ods(rows)) == [[1, "", "", 2], [], [], ["", "", 7, 7], ["", "", 7, 7]]


NOTE = "<office:annotation><text:p>checked 2019</text:p></office:annotation>"
FORMULA = 'table:formula="of:=[.A1]"'


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        (ods_cell(0.014302, inner=f"{NOTE}<text:p>0,01</text:p>"), 0.014302),
        (ods_cell(inner=f"{NOTE}<text:p>age</text:p>"), "age"),
        (ods_text('a<text:s text:c="2"/><text:span>b</text:span>c</text:p><text:p>d'), "a  bc\nd"),
        (ods_cell(12.5, "currency"), 12.5),
        (ods_cell(7, inner="<text:p>007</text:p>"), "007"),
        (ods_cell("12345678901234567891"), "12345678901234567891"),
        (ods_cell("2024-06-25T00:00:00", "date"), "2024-06-25"),
        (ods_cell("2024-06-25T13:45:10.5", "date"), "2024-06-25T13:45:10.500"),
        (ods_cell("PT36H05M00S", "time"), "36:05:00"),
        (ods_cell("false", "boolean"), "FALSE"),
        (ods_cell(0, more=FORMULA), 0),
        (ods_cell(more=FORMULA), UNCALCULATED),
        (ods_cell(more=f'{FORMULA} office:value-type="float"'), UNCALCULATED),
        (ods_cell(more=FORMULA, inner="<text:p/>"), ""),
        (ods_cell(more=f'{FORMULA} office:value-type="string" office:string-value=""'), ""),
    ],
)
def test_ods_cells(cell, expected):
    assert rows_of(ods(ods_row(cell, ods_cell(1)))) == [[expected, 1]]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (ods(ods_row(ods_cell(1, repeats=10**12))), "2,000 columns"),
        (ods(ods_row(ods_cell(1), repeats=10**12)), "1,048,576 rows"),
        (ods(ods_row(ods_cell(), repeats=10**12) + ods_row(ods_cell(1))), "1,048,576 rows"),
        (ods(ods_row(ods_cell(1, repeats=2000), repeats=10**6)), "10,000,000 cells"),
        (ods(ods_row(ods_cell(1), repeats=-1)), "damaged"),
        (ods(ods_row(ods_text("&e;")), prolog='<!DOCTYPE d [<!ENTITY e "age">]>'), "entities, which are not expanded"),
        (ooxml('<row r="99999999999"><c><v>1</v></c></row>'), "1,048,576 rows"),
        (ooxml('<row><c r="XFD1"><v>1</v></c></row>'), "2,000 columns"),
        (ooxml('<row><c><f t="array" ref="A1:ZZ999999">1</f></c></row>'), "10,000,000 cells"),
        (ooxml('<row r="2"><c><v>1</v></c></row><row r="1"><c><v>1</v></c></row>'), "row 1 is stored after row 2"),
        (ooxml("<a>" * 2000 + " " * 70_000), "1,000 levels of tags"),
        (zipped({"daily.csv": "", "README.txt": ""}), "zip archive of 'daily.csv', 'README.txt'.*unpack it"),
        (zipped({"[Content_Types].xml": "", "xl/workbook.bin": ""}), r"\.xlsb"),
        (zipped({"mimetype": "application/vnd.oasis.opendocument.text"}), "not a spreadsheet"),
        (zipped({"content.xml": "", "META-INF/manifest.xml": "<encryption-data/>"}), "has a password: save"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(data, message):
    with pytest.raises(an.ReadError, match=message):
        rows_of(data)


def test_a_huge_tag_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_XML_TAG_BYTES", 1000)
    with pytest.raises(an.ReadError, match="1,000 bytes in one tag"):
        rows_of(ooxml(f'<row a="{"x" * 70_000}"/>'))


@pytest.mark.parametrize("prefixed", [False, True])
@pytest.mark.parametrize("namespaces", [TRANSITIONAL, STRICT], ids=["transitional", "strict"])
def test_ooxml_cells(namespaces, prefixed):
    strings = "<si><r><t>a_x000D_</t></r><r><t>ge &amp;lt;</t></r><rPh><t>guide</t></rPh></si>"
    cells = {
        '<c t="s"><v>0</v></c>': "a\rge &lt;",
        '<c t="inlineStr"><is><t>007</t></is></c>': "007",
        '<c t="d"><v>2024-06-25T00:00:00</v></c>': "2024-06-25",
        '<c t="d"><v>2024-06-25T13:44:59.99999999</v></c>': "2024-06-25T13:45:00",
        '<c t="d"><v>13:45:00.000</v></c>': "13:45:00",
        '<c t="b"><v>1</v></c>': "TRUE",
        '<c t="e"><v>#N/A</v></c>': "#N/A",
        "<c><v>12345678901234567891</v></c>": "12345678901234567891",
        "<c><v>123456789012345</v></c>": 123456789012345,
    }
    rows = f'<row r="2">{"".join(cells)}</row><row><c r="C3"><v>1</v></c><c r="XFD3" s="1"/></row>'
    data = ooxml(rows, namespaces=namespaces, prefixed=prefixed, strings=strings)
    assert rows_of(data) == [[], list(cells.values()), ["", "", 1]]


@pytest.mark.parametrize("prefixed", [False, True])
@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("<c><f>A1</f></c>", UNCALCULATED),
        ("<c><f>A1</f><v/></c>", UNCALCULATED),
        ('<c t="str"><f>A1</f></c>', UNCALCULATED),
        ('<c t="b"><f>A1</f></c>', UNCALCULATED),
        ('<c t="inlineStr"><f>A1</f></c>', UNCALCULATED),
        ('<c><f t="shared" si="0"/></c>', UNCALCULATED),
        ('<c t="str"><f>A1</f><v></v></c>', ""),
        ('<c><f t="shared" si="0"/><v>0</v></c>', 0),
    ],
)
def test_ooxml_formulas(cell, expected, prefixed):
    assert rows_of(ooxml(f"<row>{cell}<c><v>1</v></c></row>", prefixed=prefixed)) == [[expected, 1]]


def test_an_array_formula_without_results_covers_its_whole_range():
    rows = '<row><c r="B1"><f t="array" ref="B1:C3">X</f><v>0</v></c><c><v>0</v></c><c><v>0</v></c></row>'
    marked = ["", UNCALCULATED, UNCALCULATED]
    assert rows_of(ooxml(rows, settings='<calcPr fullCalcOnLoad="1"/>')) == [[*marked, 0], marked, marked]
    assert rows_of(ooxml(rows)) == [["", 0, 0, 0]]
    matrix = ods_cell(more=f'{FORMULA} table:number-matrix-rows-spanned="2" table:number-matrix-columns-spanned="2"')
    assert rows_of(ods(ods_row(ods_cell(), matrix))) == [marked, marked]


def xls_formulas(*formulas):
    """Each is an expression, and the 8 bytes of its result and its flags, or None for what xlwt stores."""
    sheet = (book := xlwt.Workbook()).add_sheet("One")
    for column, (expression, _) in enumerate(formulas):
        sheet.write(0, column, xlwt.Formula(expression))
    first, *others = saved(book).split(b"\3\0\0\0\0\0\xff\xff\0\0")
    results = [result or b"\3\0\0\0\0\0\xff\xff\0\0" for _, result in formulas]
    return first + b"".join(result + other for result, other in zip(results, others, strict=True))


def result(number, flags=0):
    return struct.pack("<dH", number, flags)


@pytest.mark.parametrize(
    ("formulas", "expected"),
    [
        ([("Z1*2", None), ('IF(Z1,1,"")', None), ('""', None)], [UNCALCULATED, UNCALCULATED, ""]),
        ([("Z1*2", None), ('IF(Z1,1,"")', None), ("Z2", result(4))], [UNCALCULATED, "", 4]),
        ([("Z1", result(0, flags=2))], [UNCALCULATED]),
        ([("Z1", result(0))], [0]),
        ([("Z1", result(0, flags=2)), ("Z2", result(4, flags=2))], [0, 4]),
    ],
)
def test_xls_formulas(formulas, expected):
    assert rows_of(xls_formulas(*formulas)) == [expected]


@pytest.mark.parametrize(
    ("code", "value", "is_percentage"),
    [
        *((code, 0.5, True) for code in (9, 10, "0.0%", "0.0%_)", "[Red]0%", "\\\\0%", "0%;@", "[&lt;1]0%;0")),
        *((code, 0.5, False) for code in ("0.0_%", "0.0*%", '0.0"%"', "0.0\\%", "[$%-409]0", "0.0;0%", '0";"\\%')),
        *((code, 0.5, False) for code in ("0.00E+00", "[Red]General", '0.0 "days"', "0.0_m", "[&gt;1]0%;0", "@")),
        ("0.0;0%", -0.5, True),
        ('0%;(0%);"-"', 0, True),
    ],
)
def test_number_formats(code, value, is_percentage):
    [[cell]] = rows_of(ooxml(f'<row><c s="1"><v>{value}</v></c></row>', code=code))
    assert (cell, isinstance(cell, Scaled)) == (value, is_percentage)


def test_padding_for_a_percent_sign_is_no_percentage_in_an_xls():
    sheet = (book := xlwt.Workbook()).add_sheet("One")
    for column, value in enumerate([10, 4.5]):
        sheet.write(0, column, value, xlwt.easyxf(num_format_str="0.0_%"))
    assert an.read_curve(io.BytesIO(saved(book))).zero_rate(10) == pytest.approx(0.045)


@pytest.mark.parametrize("is_1904", [False, True])
def test_times_and_truths_come_out_as_they_went_in(is_1904):
    cells = [
        (dt.datetime(2024, 6, 25, 13, 45, 10), "yyyy-mm-dd", "2024-06-25T13:45:10"),
        (dt.date(1950, 1, 2), "d-mmm-yy", "1950-01-02"),
        (dt.time(8, 30), "h:mm AM/PM", "08:30:00"),
        (1.5, "[h]:mm", "36:00:00"),
        (7, "00000", "00007"),
        (False, "General", "FALSE"),
    ]
    new, old = openpyxl.Workbook(), xlwt.Workbook()
    new.epoch, old.dates_1904 = dt.datetime(1904, 1, 1) if is_1904 else new.epoch, is_1904
    sheet = old.add_sheet("One")
    for column, (value, code, _) in enumerate(cells):
        new.active.cell(1, column + 1, value).number_format = code
        sheet.write(0, column, value, xlwt.easyxf(num_format_str=code))
    assert rows_of(saved(new)) == rows_of(saved(old)) == [[text for *_, text in cells]]


def test_bare_day_numbers_count_from_the_workbooks_own_epoch():
    days = (dt.date(2024, 6, 25) - dt.date(1904, 1, 1)).days
    rows = [["Date", "1 Yr", "10 Yr"], [days, 4, 5]]
    new, old = openpyxl.Workbook(), xlwt.Workbook()
    new.epoch, old.dates_1904, sheet = dt.datetime(1904, 1, 1), True, old.add_sheet("One")
    for at, row in enumerate(rows):
        new.active.append(row)
        for column, cell in enumerate(row):
            sheet.write(at, column, cell)
    null_date = (
        '<table:calculation-settings><table:null-date table:date-value="1904-01-01"/></table:calculation-settings>'
    )
    open_document = ods(ods_row(*map(ods_text, rows[0])) + ods_row(*map(ods_cell, rows[1])), settings=null_date)
    for data in (saved(new), saved(old), open_document):
        assert an.read_curve_history(io.BytesIO(data)).dates == (dt.date(2024, 6, 25),)


@pytest.mark.parametrize("separator", ",;")
def test_html_escapes_in_a_grid(separator):
    text = "age,note,q\n&lt;1 year,R&notes,1\n&nbsp;2,S&amp;P,2\n".replace(",", separator)
    assert SourceFile(io.StringIO(text)).grid().rows[1:] == [["<1 year", "R&notes", "1"], ["2", "S&P", "2"]]
    assert SourceFile(io.BytesIO(ods(ods_row(ods_text("&amp;#60;1"))))).grid("One").rows == [["<1"]]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_quoted_newline_does_not_shift_line_numbers(end):
    text = '"Prepared for\nthe board"\nmaturity,rate,note\n1,0.02,"a\nb"\n5,high,\n'.replace("\n", end)
    with pytest.raises(an.ReadError, match=r"row 4 \(line 6\), column 2 is 'high'"):
        an.read_curve(io.BytesIO(text.encode()), header_row=3)
