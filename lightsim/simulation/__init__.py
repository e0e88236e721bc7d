"""The model, as SimPy processes.

Read luminaire.py, crew.py and recorder.py: they are the three processes. Then dispatch.py tells how a request
becomes a visit, and model.py puts the parts together.

Imports point one way. Where a part points back at one that imports it, as a luminaire does at its visit, that
attribute is typed Any.
"""
