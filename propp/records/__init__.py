"""This package reads users' files: records of tosses and rolls, and b-files.

A record passes through stages, each with a plain result. A b-file shares the first.

    text                 bytes to a Text
    cells, workbook      a Text, or a workbook, to a Sheet
    survey               the first lines of a Sheet to what each SurveyedColumn holds
    heading              those lines to a Preamble, which says where the data start
    columns              the lines below it to a Layout, which says where the outcomes are
    outcomes, labels     all lines to codes
    students             all lines to the names beside them, if there are any

A printed vector (printed) and a list from Python (items) have no table, and go straight to the labels.
Only the last two stages visit every line, and they hold one block of them at a time.
"""
