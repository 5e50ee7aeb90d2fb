"""Read users' recordings, taps and curves: the right numbers, or an error that says what to do.

Start at read.py. It opens a file as a `Table`, has table.py choose the channels, and has checks.py
look at the samples. taps.py and curves.py read other things from the same tables. Text is the hard
format: lines.py decodes and splits it, layout.py finds the table in it, and text.py parses that.
"""
