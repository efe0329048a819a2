"""What the kernel is given, and what it can be told to do."""

from typing import NamedTuple

from mse.om.arrays import Array

# The steps of `advance`, in their order, to be added together.
FISH, OBSERVE, SURVIVE, RECRUIT, WEIGH = 1, 2, 4, 8, 16
WHOLE_YEAR = FISH | OBSERVE | SURVIVE | RECRUIT | WEIGH
# Which of the state's arrays of these names are in force.
EFFORT, STOCK_LIMIT, EXPECTED = 32, 64, 128

TINY = 1e-150  # keeps 0/0 out, yet leaves room to multiply without underflow


class Classes(NamedTuple):
    """How a stock's classes are laid out, and which of its ages make up Fbar."""

    groups: int
    ages: int
    fbar_start: int
    fbar_stop: int


class Model(NamedTuple):
    """One year's or season's parameters.

    Where they differ among replicates, each array has the axes (tile, ..., lane) instead.
    """

    selectivity: Array  # (fleet, k) of the fish that die
    available: Array  # (fleet, k) weight × selectivity × exp(−M/2), as limits count it
    most_rate: Array  # (fleet,) the rate at which a fleet alone reaches the cap
    mortality: Array  # (k,) M
    survival: Array  # (k,) exp(−M)
    half_survival: Array  # (k,) exp(−M/2)
    fecundity: Array  # (k,) times natural survival to spawning
    recruit_share: Array  # (stock, group)
    curve: Array  # (stock, 3) the a, b and c of Beverton-Holt's aB/(b + cB)
    index_weight: Array  # (index, k)
    fishing_before: Array  # (index,) never by lane
    classes: Classes
    lag: int
    cap: float
    fbar_cap: float  # 0 for none
    detailed: int  # 1 if the arrays by "slot" keep every tile, and 0 if they are scratch for one


class State(NamedTuple):
    """One batch. Replicates are padded to whole tiles. A record that is not kept has no years."""

    numbers: Array  # (tile, k, lane) at the start of the year or season
    exploitable: Array  # (fleet, stock, replicate) then
    deviation: Array  # (year + 1, stock, replicate) multiplies expected recruitment
    expected: Array  # (stock, replicate) recruits, if they are not Beverton-Holt's
    effort: Array  # (fleet, replicate) a limit on the rate
    stock_limit: Array  # (fleet, stock, replicate) a limit on the catch of each stock
    spawning: Array  # (lag + year + 1, stock, replicate)
    recruits: Array  # (year + 1, stock, replicate)
    catch: Array  # (year, fleet, replicate)
    split: Array  # (year, fleet, stock, replicate); kept only with several stocks
    stock_catch: Array  # (year, stock, replicate)
    fishing: Array  # (year, stock, replicate) on the most heavily fished age
    fbar: Array  # (year, stock, replicate)
    rates: Array  # (fleet, replicate) this year's harvest rate or F
    short: Array  # (fleet, replicate) set to 1 where a cap cuts the catch; cleared from outside
    index_biomass: Array  # (index, replicate) this year
    at_age: Array  # (slot, k, lane) selectivity × rate, summed over fleets
    exposed: Array  # (slot, k, lane) what ``available`` × rate is multiplied by to give a catch
    left: Array  # (slot, k, lane) the share that survives
    rate: Array  # (fleet, lane) scratch
    lacking: Array  # (fleet, lane) scratch: above zero where a cap cuts the catch
    scratch: Array  # (1, k, lane)


class Solver(NamedTuple):
    """Scratch for continuous fishing. A pulse has None in its place, and compiles none of it."""

    biomass: Array  # (fleet, stock, lane) mean exploitable biomass over the year
    target: Array  # (fleet, lane) the rate that would meet the limits at that biomass
    system: Array  # (fleet, fleet + 1, lane) Newton's equations
    z: Array  # (k, lane) total mortality at the last step
    idle: Array  # (1,) whether the tile last solved for was not fished
