"""The population dynamics, compiled: a file for each step of the year.

Equation numbers are those of Johnston and Butterworth (2021); B.n are from Rademeyer and
Butterworth (2014). Each variable holds a tile of `LANES` replicates. The axis ``k`` runs over
stocks, then areas, then sexes, then ages; a "group" is the fish of one sex in one area.
"""
