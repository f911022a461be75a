# Prints the CPU seconds that spatstat takes for one job, with its data already in memory.
# Usage: Rscript patterns.R k|g|f REPLICATES, or density|chorley POINTS.csv
suppressMessages(library(spatstat))
arguments <- commandArgs(trailingOnly = TRUE)

pattern <- function(window) {
  table <- scan(arguments[2], list(x = 0, y = 0), sep = ",", skip = 1, quiet = TRUE)
  ppp(table$x, table$y, window = window, check = FALSE)
}
simulate <- function(summary, correction) {
  function() {
    envelope(bei, summary, correction = correction, nsim = as.integer(arguments[2]), fix.n = TRUE, verbose = FALSE)
  }
}
job <- switch(arguments[1],
  k = simulate(Kest, "isotropic"),
  g = simulate(Gest, "km"),
  f = simulate(Fest, "km"),
  density = {
    points <- pattern(square(1024))
    function() density(points, sigma = 20, dimyx = 1024, diggle = TRUE)
  },
  chorley = {
    points <- pattern(Window(chorley))
    function() Kest(points, rmax = 1, correction = "isotropic")
  }
)
# R loads its functions on first use, which is no part of the job.
invisible(list(envelope(cells, nsim = 3, verbose = FALSE), density(cells), bei))
cat(sum(system.time(job())[c("user.self", "sys.self")]))
