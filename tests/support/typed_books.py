"""Small typed order books that start on Monday at 06:00."""

from tests.support.spreadsheets import read, typed_folder

START = {"start": "2027-03-01 06:00"}
LINES = {"Machines": "Machine / L1 / L2"}
DAY = 1440


def answered(path, *answers, **sheets):
    return read(typed_folder(path, **sheets), answers=answers, **START)[0]
