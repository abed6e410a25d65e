"""A report as PDF, in the DejaVu fonts that come with matplotlib."""

import io
import textwrap
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

import matplotlib
from reportlab import platypus
from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase.pdfmetrics import registerFont
from reportlab.pdfbase.ttfonts import TTFont

from rigctl.report import pictures
from rigctl.report.blocks import Block, Picture, Table

MARGIN = 48
WIDTH = A4[0] - 2 * MARGIN - 12
PLAIN, BOLD, MONO = "DejaVuSans", "DejaVuSans-Bold", "DejaVuSansMono"
CODE_COLUMNS = 108


def _style(font: str, size: float, **more: Any) -> ParagraphStyle:
    return ParagraphStyle(font, fontName=font, fontSize=size, leading=1.3 * size, **{"spaceAfter": 4, **more})


def render(title: str, blocks: Sequence[Block]) -> bytes:
    fonts = {
        name: TTFont(name, Path(matplotlib.get_data_path(), "fonts/ttf", f"{name}.ttf")) for name in (PLAIN, BOLD, MONO)
    }
    for font in fonts.values():
        registerFont(font)
    known: set[int] = set.intersection(*(set(font.face.charToGlyph) for font in fonts.values()))
    styles = {
        "title": _style(BOLD, 17, spaceAfter=16),
        "verdict": _style(BOLD, 14, borderWidth=2, borderColor=HexColor(0), borderPadding=8, spaceAfter=16),
        "heading": _style(BOLD, 12.5, spaceBefore=14, keepWithNext=1),
        "subheading": _style(BOLD, 10, spaceBefore=8, keepWithNext=1),
        "body": _style(PLAIN, 9),
        "warning": _style(BOLD, 9, textColor=HexColor(0xB3261E)),
        "code": _style(MONO, 7.3),
        "td": _style(PLAIN, 8, spaceAfter=0),
        "th": _style(BOLD, 8, spaceAfter=0),
    }

    def spelt(text: str) -> str:
        """A character that the fonts lack is given by its number, so that no two names look the same."""
        return "".join(c if ord(c) in known or c == "\n" else f"[U+{ord(c):04X}]" for c in text.expandtabs())

    def paragraph(style: str, text: str) -> platypus.Flowable:
        return platypus.Paragraph(escape(spelt(text)), styles[style])

    story = [paragraph("title", title)]
    for block in blocks:
        if isinstance(block, Picture):
            pictures.save(block.draw, drawn := io.BytesIO(), "png")
            story.append(platypus.Image(io.BytesIO(drawn.getvalue()), WIDTH, WIDTH, kind="proportional"))
        elif isinstance(block, Table):
            rows = [[paragraph("th", cell) for cell in block.headings]] * bool(block.headings)
            rows += [[paragraph("td", cell) for cell in row] for row in block.rows]
            rules: list[Any] = [
                ("LINEBELOW", (0, 0), (-1, -1), 0.3, HexColor(0xBBBBBB)),
                ("VALIGN", (0, 0), (-1, -1), "TOP"),
            ]
            story.append(
                platypus.LongTable(
                    rows, _widths(block), style=rules, repeatRows=bool(block.headings), splitInRow=1, spaceAfter=6
                )
            )
        elif block.style == "code":
            lines = (
                textwrap.fill(line, CODE_COLUMNS, subsequent_indent="    ") for line in spelt(block.text).split("\n")
            )
            story.append(platypus.Preformatted("\n".join(lines), styles["code"]))
        else:
            story.append(paragraph(block.style, block.text))

    def footer(canvas: Any, document: Any) -> None:
        canvas.setFont(PLAIN, 7)
        canvas.drawCentredString(A4[0] / 2, MARGIN / 2, f"{spelt(title)[:110]}, page {document.page}")

    margins: dict[str, Any] = {f"{side}Margin": MARGIN for side in ("left", "right", "top", "bottom")}
    platypus.SimpleDocTemplate(output := io.BytesIO(), pagesize=A4, title=title, **margins).build(story, footer, footer)
    return output.getvalue()


def _widths(table: Table) -> list[float]:
    rows = [*table.rows, table.headings] if table.headings else table.rows
    wanted = [min(max(map(len, column)), 60) + 5 for column in zip(*rows, strict=True)]
    return [WIDTH * one / sum(wanted) for one in wanted]
