"""Seeing a run: drawings, the interactive page, traces and plots.

drawing     from a net or a diagram to SVG, PNG, PDF, DOT or TikZ
recording   runs of the real engines, kept step by step as a tree of branches
page        one HTML file that replays recordings, with its script and style from `assets`
trace       a recording as text
plots       an answer as a chart
notebook    how programs and nets show themselves in Jupyter
"""
