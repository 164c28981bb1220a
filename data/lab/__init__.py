"""Measurement files as labs keep them.

``reader`` runs the stages: ``cells`` (text), ``layout`` and ``reshape`` (find the tables), ``headers`` and ``columns``
(understand each column), ``values`` (numbers in SI units, checked), and ``derive`` with ``logs``. ``experiment_reader``
joins them to a case, by ``readings`` and ``grouping``.
"""
