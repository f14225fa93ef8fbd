"""Fitting a model: the frame network, the classifier and the decision rule."""
