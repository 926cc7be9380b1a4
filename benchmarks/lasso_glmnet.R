# glmnet's side of lasso_speed.py, which writes the matrix into the folder that is the first argument.
suppressMessages(library(glmnet))
folder <- commandArgs(TRUE)[1]
read <- function(name, kind = "integer") {
  file <- file.path(folder, name)
  readBin(file, kind, file.size(file) / ifelse(kind == "integer", 4, 8))
}
timed <- function(what, expression) {
  seconds <- sum(system.time(value <- expression)[1:2])
  cat(sprintf("%s: %.1f s of CPU\n", what, seconds))
  list(value = value, seconds = seconds)
}
y <- read("y")
trial <- read("trial")
p <- read("p")
x <- new("dgCMatrix", i = read("i"), p = p, x = read("x", "double"), Dim = c(length(y), length(p) - 1L))
cat("glmnet", format(packageVersion("glmnet")), "\n")

# glmnet gets whichever form of the matrix it is quicker on.
few <- trial < 30
as_sparse <- timed("Path on 30 trials, sparse", glmnet(x[few, ], y[few], family = "binomial"))
dense <- as.matrix(x[few, ])
as_dense <- timed("Path on 30 trials, dense", glmnet(dense, y[few], family = "binomial"))
if (as_dense$seconds < as_sparse$seconds) x <- as.matrix(x)

fit <- timed("Cross-validated path", cv.glmnet(x, y, family = "binomial", foldid = trial %% 10 + 1))$value
cat(sprintf("%d lambdas, lambda_min %.6g, lambda_1se %.6g\n", length(fit$lambda), fit$lambda.min, fit$lambda.1se))

half <- trial %% 2 == 0
invisible(timed("One split", {
  fit <- cv.glmnet(x[half, ], y[half], family = "binomial", foldid = (trial[half] / 2) %% 10 + 1)
  selected <- which(coef(fit, s = "lambda.min")[-1] != 0)
  summary(glm(y[!half] ~ as.matrix(x[!half, selected]), family = binomial))
}))
