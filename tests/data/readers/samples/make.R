# Writes the R, SPSS and SAS samples: Rscript make.R, with the package haven.
# book.xls and book.ods hold ROWS of test_excel_and_parquet.py, written by xlwt and odfpy.
library(haven)
people <- data.frame(
  wage = c(12.5, 8, NA, 21.75),
  kids = c(0L, NA, 2L, 1L),
  union = c(TRUE, FALSE, NA, TRUE),
  school = factor(c("low", "high", NA, "mid"), levels = c("low", "mid", "high")),
  city = c("Z\u00fcrich", NA, "Oslo", "NA"),
  born = as.Date(c("1955-03-25", NA, "2000-02-29", "1970-01-01")),
  seen = as.POSIXct(c("2020-03-25 10:30:00", NA, NA, NA), tz = "Europe/Oslo"),
  spell = as.difftime(c(1, 2, NA, 0.5), units = "weeks"),
  id = 1:4
)
attr(people$wage, "label") <- "Hourly wage"
saveRDS(people, "people.rds")

survey <- tibble::tibble(
  trust = labelled_spss(c(1, 2, 9, -1), c(Low = 1, High = 2, Refused = 9),
                        na_values = 9, na_range = c(-5, -1), label = "Trust in others"),
  day = as.Date(c("2020-03-25", NA, "1959-12-31", "2001-01-01"))
)
saveRDS(survey, "survey.rds", compress = "xz")
write_sav(survey, "survey.sav", compress = "zsav")

wages <- data.frame(wage = c(12.5, tagged_na("A"), NA), day = survey$day[1:3], city = c("Oslo", "", "Bern"))
attr(wages$wage, "label") <- "Hourly wage"
write_sas(wages, "wages.sas7bdat")
system2("xz", c("-f", "wages.sas7bdat"))

cars <- data.frame(mpg = c(21, 22.8), row.names = c("Mazda", "Datsun"))
cars$scaled <- scale(c(1, 3), scale = FALSE)
cars$year <- factor(c(2001, 1999))
cars$vin <- bit64::as.integer64(c("9007199254740993", "7"))
cars$parts <- list(1, 1:2)
x <- matrix(1:6, 2, dimnames = list(NULL, c("a", "b", "c")))
sales <- ts(cbind(north = c(5, 6, 7), south = c(1, 2, 3)), start = c(1999, 4), frequency = 4)
twice <- function(x) 2 * x
environment(twice) <- globalenv()
save(cars, x, sales, twice, file = "workspace.RData", compress = "bzip2")
saveRDS(1:3, "vector.rds", compress = FALSE)
