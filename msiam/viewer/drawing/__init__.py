"""From a net or a diagram to a picture of it.

figure      what is to be drawn: vertices, wires and boxes, with no geometry
of_nets     the figure of a proof net
operations  the label of a sync node
picture     geometry: curves, plates and texts
glyphs      the picture of one vertex
layers      Graphviz ranks and orders one level of a figure
graphviz    calls it, in such a way that it can be stopped
heights     the layers are then dropped onto one another
labels      and each arc gets its label where no wire runs
layout      the picture of a figure, from the innermost box outwards
svg, tikz, canvas, dot      the formats, which `files` chooses from
"""
