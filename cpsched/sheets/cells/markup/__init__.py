"""What calamine does not tell, taken from a workbook's own markup.

It gives an error and a formula without a value as empty cells, midnight as a bare date, 007 as 7 and 12 kg as 12, and
knows nothing of hidden rows. It also lays a sheet out in full, so that one stray cell far away takes all memory.
"""
