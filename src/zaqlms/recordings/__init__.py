"""Read users' recordings, taps and curves: the right numbers, or an error that says what to do.

Start at read.py. It opens a file as a `Table`, from binary.py or text.py, has table.py choose the
channels, and has checks.py look at the samples. taps.py and curves.py read other things from the
same tables, and delay.py aligns two recordings.

Text is the hard format. lines.py decodes and splits it, layout.py learns what a usual row is like,
header.py finds the first sample and the columns' names, and text.py parses the samples.
"""
