"""`solve`: probabilities from equations, where `run` would unfold for ever.

solving      the function, and the answer that it gives
search       tries the methods in turn, within the budget
tuning       the constants that decide speed and sharpness
provisos     what an answer takes on trust
method       what the search asks of a method
findings     what a method has proved, and the answer made from it
evaluation   runs a program from one choice to the next
classical    builds equations in probabilities: call summaries, and the finite chain
quantum      builds equations in completely positive maps
equations    solves both kinds, and checks certificates
"""
