# The stock of `mse new tables`, in the shapes that SAM, FLR, WHAM and ASAP give a stock.
# Usage: Rscript made_up.R EXAMPLE-FOLDER OUTPUT-FOLDER
args <- commandArgs(TRUE)
tab <- function(name) as.matrix(read.csv(file.path(args[1], paste0(name, ".csv")), row.names = 1))
N <- tab("numbers"); F <- tab("fishing"); C <- tab("catch_numbers"); I <- tab("survey")
sw <- tab("stock_weight"); cw <- tab("catch_weight"); stated <- tab("summary")
setwd(args[2])
years <- as.integer(rownames(N)); ny <- length(years); ages <- 1:7
fill <- function(x) matrix(x, ny, 7, byrow = TRUE, dimnames = list(years, ages))
M <- fill(0.2); mat <- fill(c(0, 0.2, 0.7, 0.95, 1, 1, 1)); quarter <- fill(0.25)
landed <- fill(c(0.4, 0.85, 1, 1, 1, 1, 1)); first <- fill(c(1, 0.5, 0.3, 0.3, 0.3, 0.3, 0.3))
q <- c(0.01, 0.02, 0.025, 0.025, 0.025)
survey <- rbind(matrix(NA, 5, 5), I)
code <- list(optim = stats::optim, lm = lm(dist ~ speed, cars), env = environment(stats::sd),
             sum = sum, pointer = new("externalptr"), call = quote(stop("never run")))

# Every kind of value, in every way that R can save it.
things <- c(code, list(
  matrix = matrix(c(1.5, NA, -Inf, 4, 5e-300, 6), 2, dimnames = list(c("a", "b"), 2001:2003)),
  whole = c(a = 1L, b = NA), flags = c(TRUE, NA), run = 5:2, sorted = sort(c(3, 1, 2)),
  labels = as.character(1:3), text = c("Hjort \u00e5 ?\"\\\n", NA, ""), raw = as.raw(0:20), z = 1i,
  latin = iconv("\u00d8", "UTF-8", "latin1"), factor = factor(c("b", "a", NA)),
  frame = data.frame(x = 1:2, y = c(0.5, 0.25))))
for (v in 2:3) for (z in c("gzip", "bzip2", "xz")) {
  saveRDS(things, sprintf("things-%d-%s", v, z), version = v, compress = z)
}
saveRDS(things, "things-plain", compress = FALSE)
saveRDS(things, "things-ascii", ascii = TRUE, compress = FALSE)
saveRDS(things, "things-hex", ascii = NA, version = 2)
writeBin(serialize(things, NULL, xdr = FALSE), "things-native")
save(things, file = "things-saved"); save(things, file = "things-saved-ascii", ascii = TRUE)
deep <- quote(x); for (i in 1:2000) deep <- call("+", deep, 1)
saveRDS(list(deep = deep, long = 1:2e9, after = 7), "deep")

# SAM, as new versions have it: two catch fleets, a survey, a biomass index and tags.
rows <- function(x, fleet, age = col(x)) {
  cbind(year = years[row(x)], fleet = fleet, age = c(age), log = log(c(x)))
}
obs <- rbind(rows(C * first, 1), rows((C * (1 - first))[, -1], 2, col(C[, -1]) + 1),
             rows(survey, 3), rows(stated[, 1, drop = FALSE] / 100, 4, -1), c(2000, 5, 3, 1))
obs <- obs[!(obs[, 1] == max(years) & obs[, 2] <= 2), ]
none <- rep(-1, 7); two <- function(x) array(x[-ny, ], c(ny - 1, 7, 2))
fit <- structure(list(
  obj = code,
  data = structure(list(
    fleetTypes = c(0, 0, 2, 3, 5), sampleTimes = c(0, 0, 0.75, 0, 0), years = years,
    aux = obs[, 1:3], logobs = obs[, 4], natMor = M, propMat = mat, stockMeanWeight = sw * 3,
    propM = quarter, propF = array(0.25, c(ny, 7, 2)), catchMeanWeight = two(cw),
    landMeanWeight = two(cw), landFrac = two(landed)),
    fleetNames = c("trawl", "nets", "autumn", "eggs", "Recaptures")),
  conf = list(
    minAge = 1, maxAge = 7, fbarRange = c(2, 5), maxAgePlusGroup = c(1, 1, 0, 0, 0),
    keyLogFsta = rbind(0:6, c(-1, 7:12), none, none, none), keyVarLogN = c(0, rep(1, 6)),
    keyLogFpar = rbind(none, none, c(0, 1, 2, 2, 2, -1, -1), c(3, none[-1]), none),
    keyVarObs = rbind(rep(0, 7), rep(0, 7), c(rep(1, 5), -1, -1), c(1, none[-1]), none),
    keyBiomassTreat = c(-1, -1, -1, 0, -1), stockWeightModel = 1, corFlag = 0,
    stockRecruitmentModelCode = 0),
  pl = list(logN = t(log(N)), logF = t(log(cbind(F * first, (F * (1 - first))[, -1]))),
            logFpar = log(c(q[1:3], 0.01)), logSdLogObs = log(c(0.12, 0.25)),
            logSdLogN = log(c(0.4, 0.05)), logSW = log(rbind(sw, sw[1:10, ]))),
  sdrep = list(value = setNames(log(c(stated)), rep(c("logssb", "logfbar"), each = ny)),
               covY = 0.04 * (0.5 + 0.5 * diag(27)))), class = "sam")
other <- fit; other$pl$logN <- other$pl$logN + log(2)
retro <- structure(list(other, other), class = "samset")
save(retro, fit, years, file = "sam")
save(fit, other, file = "sam-two")

# FLR
slots <- c("stock.n", "harvest", "m", "mat", "stock.wt", "harvest.spwn", "m.spwn", "catch.n",
           "catch.wt", "landings.n", "landings.wt", "discards.n", "discards.wt", "range")
any <- function(names) setNames(as.list(rep("ANY", length(names))), names)
FLStock <- setClass("FLStock", any(c(slots, "name")))
FLIndex <- setClass("FLIndex", any(c("index", "index.q", "range")))
quant <- function(x, units = "NA", dims = c(1, 1, 1, 1), times = 1, age = seq_len(ncol(x))) {
  values <- array(t(x), c(ncol(x), ny, dims)) * rep(times, each = length(x))
  labels <- c(list(age = age, year = years), lapply(dims, seq_len))
  structure(values, dimnames = labels, units = units)
}
stock <- function(dims = c(1, 1, 1, 1), n = 1, w = 1, z = 1, ...) {
  k <- function(x, units = "NA", times = 1) quant(x, units, dims, times)
  parts <- list(
    stock.n = k(N, "1000", n), harvest = k(F, "f", z), m = k(M, times = z), mat = k(mat),
    stock.wt = k(sw, "kg", w), harvest.spwn = k(quarter), m.spwn = k(quarter),
    catch.n = k(C, times = n * z), catch.wt = k(cw), landings.n = k(C * landed, times = n * z),
    landings.wt = k(cw), discards.n = k(C * (1 - landed), times = n * z), discards.wt = k(cw),
    range = c(min = 1, max = 7, plusgroup = 7, minfbar = 2, maxfbar = 5), name = NULL)
  do.call(FLStock, modifyList(parts, list(...)))
}
plain <- stock()
indices <- list(
  autumn = FLIndex(index = quant(survey), index.q = 1, range = c(startf = 0.7, endf = 0.8)),
  total = FLIndex(index = quant(cbind(rowSums(N * sw) / 50), age = "all"), index.q = 1,
                  range = c(min = 1, max = 7, startf = 0, endf = 0)))
inputs <- stock(stock.n = quant(N * NA), harvest = quant(F * NA))
save(plain, indices, inputs, file = "flr"); saveRDS(indices, "indices"); saveRDS(inputs, "inputs")
halves <- c(1, 2, 1, 1); rate <- 1 - exp(-F)
seasons <- stock(halves, z = 0.5, harvest.spwn = quant(2 * quarter, dims = halves),
                 m.spwn = quant(2 * quarter, dims = halves),
                 mat = quant(mat, dims = halves, times = c(1, 0)))
seasons@stock.n[, , , 2, , ] <- t(N * exp(-(F + M) / 2))
stocks <- list(
  iterations = stock(c(1, 1, 1, 3), n = c(0.5, 1, 3)), seasons = seasons,
  sexes = stock(c(2, 1, 2, 1), n = c(0.1, 0.2, 0.3, 0.4), w = c(2, 1.5, 1, 0.5)),
  rates = stock(harvest = quant(rate, "hr"), harvest.spwn = quant((1 - exp(-F / 4)) / rate)))
save(stocks, file = "flr-list")
saveRDS(setClass("FLom", any("stock"))(stock = plain), "flr-om")
saveRDS(stock(c(1, 1, 1, 3), stock.n = quant(N, dims = c(1, 1, 1, 3), times = c(1, NA, 2))), "flr-failed")
last <- function(x, values) { x[ny, ] <- values; quant(x) }  # as stf() leaves a forecast year
saveRDS(stock(catch.n = last(C, NA), landings.n = last(C * landed, landed[ny, ]),
              discards.n = last(C * (1 - landed), 1 - landed[ny, ])), "flr-stf")
long <- function(x) do.call(rbind, lapply(slots[-14], function(slot) {
  values <- slot(x, slot); names(dimnames(values))[3:6] <- c("unit", "season", "area", "iter")
  cbind(slot = slot, as.data.frame.table(values, responseName = "data"), units = attr(values, "units"))
}))
totals <- data.frame(slot = "catch", age = "all", year = years, unit = 1, season = 1, area = 1,
                     iter = 1, data = rowSums(C * cw), units = "t")
write.csv(rbind(totals, long(stocks$iterations)), "flr-long")
write.csv2(rbind(totals, long(plain))[c(1:3, 8)], "flr-long-semicolons", row.names = FALSE)
totals$age <- NA; quants <- rbind(totals, long(plain)); names(quants)[1] <- "qname"
write.csv(quants, "flr-quants", na = "", eol = "\r\n")

# WHAM: older, newer, and newer with two regions. Each has two fleets and a projected year.
more <- function(x) rbind(x, x[ny, ])
stack <- function(...) aperm(simplify2array(list(...)), c(3, 1, 2))
shares <- function(x) x / rowSums(x)
seen <- cbind(survey, 0, 0); seen[is.na(seen)] <- 0; used <- cbind(as.numeric(rowSums(seen) > 0))
data <- list(
  n_fleets = 2, n_indices = 1, Fbar_ages = 2:5, waa = stack(cw, sw), waa_pointer_ssb = 2,
  waa_pointer_fleets = c(1, 1), waa_pointer_indices = 2, mature = mat, fracyr_SSB = rep(0.25, ny),
  agg_catch = cbind(rowSums(C * first * cw), rowSums(C * (1 - first) * cw)),
  catch_paa = stack(shares(C * first), shares(C * (1 - first))), use_agg_catch = matrix(1, ny, 2),
  use_catch_paa = matrix(1, ny, 2), agg_indices = cbind(rowSums(seen * sw)), use_indices = used,
  index_paa = stack(shares(seen)), use_index_paa = used, units_indices = 1, units_index_paa = 2,
  fracyr_indices = used * 0.75, agg_index_sigma = used * 0.1)
FAA <- stack(more(F * first), more(F * (1 - first))); QAA <- stack(more(fill(c(q, 0, 0))))
old <- list(
  years = years, ages.lab = c(1:6, "7+"), fn = code, parList = list(log_NAA_sigma = log(c(0.4, 0.05))),
  input = list(data = c(data, list(n_NAA_sigma = 2, NAA_sigma_pointers = c(1, rep(2, 6))))),
  rep = list(NAA = more(N), MAA = more(M), FAA = aperm(FAA, c(2, 1, 3)), SSB = more(stated)[, 1],
             QAA = aperm(QAA, c(2, 1, 3)), Fbar = more(stated)[, 2]),
  sdrep = list(value = setNames(c(0, log(more(N))), c("log_F", rep("log_NAA_rep", 7 * ny + 7))),
               cov = 0.04 * (0.5 + 0.5 * diag(7 * ny + 8))))
saveRDS(old, "wham-old")
errors <- c(log_SSB = rep(0.2, ny + 1), log_NAA_rep = more(fill(c(0.6, 0.4, rep(0.1, 5)))))
old$sdrep <- matrix(errors, length(errors), 2, dimnames = list(sub("[0-9]+$", "", names(errors)), NULL))
saveRDS(old, "wham-summary")
data <- modifyList(data, list(mature = stack(mat), fracyr_SSB = cbind(data$fracyr_SSB), fracyr_seasons = 1))
own <- function(x) array(x, c(1, dim(x)))
new <- list(years = years, ages.lab = old$ages.lab, input = list(data = data), rep = list(
  NAA = own(stack(N)), MAA = own(stack(M)), FAA = FAA, QAA = QAA, SSB = stated[, 1, drop = FALSE],
  Fbar = cbind(0, 0, stated[, 2], stated[, 2])))
saveRDS(new, "wham-new")
new$input$data$fleet_regions <- 1:2
new$rep <- modifyList(new$rep, list(
  NAA = own(stack(N * 0.3, N * 0.7)), MAA = own(stack(M, M)), FAA = stack(F, F),
  NAA_spawn = stack(N * exp(-(F + M) / 4))))
saveRDS(new, "wham-regions")

# ASAP, with discards and an F that is weighted by numbers.
part <- function(names, values) setNames(values, names)
asap <- list(
  parms = list(styr = years[1]), N.age = N, F.age = F, M.age = M, maturity = mat, SSB = stated[, 1],
  options = list(isfecund = 0, frac.yr.spawn = 0.25, Freport.agemin = 2, Freport.agemax = 5,
                 Freport.wtopt = 2),
  F.report = rowSums((F * N)[, 2:5]) / rowSums(N[, 2:5]),
  WAA.mats = list(WAA.ssb = sw, WAA.catch.fleet1 = cw, WAA.discard.fleet1 = cw),
  fleet.FAA = list(FAA.directed.fleet1 = F * landed, FAA.discarded.fleet1 = F * (1 - landed)),
  catch.obs = rbind(rowSums(C * landed * cw)), discard.obs = rbind(rowSums(C * (1 - landed) * cw)),
  catch.comp.mats = list(catch.fleet1.ob = shares(C * landed),
                         discard.fleet1.ob = shares(C * (1 - landed))),
  initial.guesses = list(index.use.flag = c(0, 1)), index.sel = rbind(c(q, 1, 1) / 0.025),
  control.parms = part(paste0("index.", c("month", "units.aggregate", "units.proportions",
    "sel.start.age", "sel.end.age", "sel.choice", "age.comp.flag", "WAA.point")),
    list(10, 1, 2, 1, 5, -1, 1, 2)),
  index.year = list(ind01 = years[-(1:5)]), index.obs = list(ind01 = rowSums(seen * cw)[-(1:5)]),
  index.sigma = list(ind01 = rep(0.1, ny - 5)), index.comp.mats = list(ind01.ob = shares(seen)))
dir.create("asap"); dput(asap, "asap/run.rdat")
writeLines(c("# years, first year, ages, fleets, blocks, indices", ny, years[1], 7, 1, 1, 2, t(M), 0,
             0.25, t(mat), "2 # matrices", t(sw), t(cw), "-23456", "#$trawl", "#$spring", "#$autumn"),
           "asap/RUN.DAT", sep = "\r\n")
