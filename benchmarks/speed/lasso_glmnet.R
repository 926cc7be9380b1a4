# glmnet's side of lasso.py, which writes the matrix into the folder that is the first argument.
suppressMessages(library(glmnet))
folder <- commandArgs(TRUE)[1]
read <- function(name, kind = "integer") {
  file <- file.path(folder, name)
  readBin(file, kind, file.size(file) / ifelse(kind == "integer", 4, 8))
}
timed <- function(expression) sum(system.time(expression)[1:2])
y <- read("y")
trial <- read("trial")
p <- read("p")
x <- new("dgCMatrix", i = read("i"), p = p, x = read("x", "double"), Dim = c(length(y), length(p) - 1L))

# glmnet gets whichever form of the matrix it is quicker on.
few <- trial < 30
dense <- as.matrix(x[few, ])
dense_s <- timed(glmnet(dense, y[few], family = "binomial"))
if (dense_s < timed(glmnet(x[few, ], y[few], family = "binomial"))) x <- as.matrix(x)

cat("path_s", timed(fit <- cv.glmnet(x, y, family = "binomial", foldid = trial %% 10 + 1)), "\n")
cat("lambda_1se", fit$lambda.1se, "\n")

half <- trial %% 2 == 0
cat("split_s", timed({
  fit <- cv.glmnet(x[half, ], y[half], family = "binomial", foldid = (trial[half] / 2) %% 10 + 1)
  selected <- which(coef(fit, s = "lambda.min")[-1] != 0)
  summary(glm(y[!half] ~ as.matrix(x[!half, selected]), family = binomial))
}), "\n")
