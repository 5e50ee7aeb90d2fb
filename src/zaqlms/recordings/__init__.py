"""Read users' own recordings, and files of taps, as quaternions.

Start at read.py, which takes a file through these steps:

1. formats.py opens it as a `Table` (table.py): named columns that are read on request. The tables
   come from audio.py, binary.py (NumPy and MATLAB) and text.py.
2. columns.py decides which columns are the channels.
3. clock.py, gaps.py and flips.py check the samples.

taps.py does the same for a system's taps, and curves.py reads learning curves, as points.
delay.py and least_squares.py relate two recordings, for `zaqlms identify`.

Text is the hard format. lines.py decodes it, cells.py splits a line, layout.py learns what a usual
row is like, and header.py, with names.py, finds the first sample and the columns' names. doubts.py
and wrapped.py refuse what could be read in two ways. text.py then parses the samples.

The rule throughout is to give the right numbers, or an error that says what to pass or correct.
"""
