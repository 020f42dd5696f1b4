"""The Stata commands that lassomagic leaves to other libraries, each with the way to go there."""

from __future__ import annotations

_WAYS = {
    "merge joinby cross": "in pandas, use df.merge()",
    "append": "in pandas, use pd.concat()",
    "reshape xpose stack": "in pandas, use df.pivot() or df.melt()",
    "collapse contract statsby": "in pandas, use df.groupby().agg()",
    "egen": "in pandas, use df.groupby().transform() or df.assign()",
    "by bys bysort": "in pandas, use df.groupby(); or loop over levelsof, with if on the command",
    "encode decode": 'in pandas, use astype("category"); i.var takes text as it is',
    "destring tostring recast": "in pandas, use pd.to_numeric() or astype()",
    "recode mvdecode mvencode": "in pandas, use Series.replace() or pd.cut()",
    "duplicates isid": "in pandas, use df.duplicated() or df.drop_duplicates()",
    "order aorder": "in pandas, select the columns in their new order: df[names]",
    "expand sample bsample": "in pandas, use df.index.repeat() or df.sample()",
    "xtile pctile _pctile centile": "in pandas, use pd.qcut() or df.quantile()",
    "winsor winsor2": "in pandas, use Series.clip()",
    "split": "in pandas, use Series.str.split()",
    "clonevar": "use generate double",
    "tabstat table mean estpost ttest": "use summarize, or in pandas df.groupby().agg()",
    "correlate corr pwcorr": "in pandas, use df.corr()",
    "export outsheet putexcel": "in pandas, use df.to_csv() or df.to_excel()",
    "input": "in pandas, use pd.DataFrame()",
    "frame frames": "keep several DataFrames, and choose one with use or data()",
    "postfile post postclose svmat mkmat": "gather the numbers in a matrix, or in a Python list",
    "program syntax": "write a Python function that calls the magics",
    "mata python": "write it in Python, with NumPy",
    "shell winexec erase rm copy rmdir": "use Python's subprocess, pathlib or shutil",
    (
        "twoway tw scatter line histogram hist kdensity binscatter coefplot marginsplot"
    ): "draw it with matplotlib; result.tidy() has the estimates",
    "xtreg": "for fixed effects, use areg or reghdfe",
    "ivregress ivreg ivreg2 ivreghdfe": "use ivlasso or poivregress, or the library linearmodels",
    "margins nlcom": "use lincom for sums of coefficients, or the library statsmodels",
    "logistic": "use logit with the option or",
    "glm ologit oprobit mlogit tobit nbreg qreg stcox newey": "use the library statsmodels",
    "bootstrap simulate permute": "loop over the magics in Python",
    "estout": "use esttab",
}
WAYS = {word: way for words, way in _WAYS.items() for word in words.split()}
