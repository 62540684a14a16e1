"""Making data files, and fitting them."""

import io

import openpyxl
import pytest

from engine.inputs.fitting import fit_file
from engine.inputs.options import FitOptions
from engine.limits import Limits
from engine.spec.problems import SpecError


def fit(content, limits=Limits(), **options):
    return fit_file(content.encode() if isinstance(content, str) else content, FitOptions(**options), limits)


def refusal(content, **options):
    with pytest.raises(SpecError) as caught:
        fit(content, **options)
    return caught.value.problems[0].field, caught.value.problems[0].message


def lines(*rows):
    return "".join(f"{row}\n" for row in rows)


def codes(reply):
    return {warning.code for warning in reply.warnings}


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()
