"""What `fuzz` needs for the surface language.

generator/     random programs, well typed by construction
evaluator/     what a program means, found with no help from the elaborator
agreement.py   the check that an answer is that meaning
shrinker.py    making a program smaller while it keeps failing
trees.py       walking and changing syntax
"""
