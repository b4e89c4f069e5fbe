package check

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/polyak-solver/polyak/internal/game/syntax"
	"github.com/polyak-solver/polyak/internal/kernel"
)

// function is one call of the language.
type function struct {
	// signature lists the parameters as Python would: one that ends in = is optional,
	// those after * go only by keyword, and … takes any number more of the first.
	signature string
	build     func(*checker, *call) *value
}

var functions map[string]function

// The table is filled here because its functions refer back to it.
func init() {
	const reduction, player = "v, *, axis=", ", *, each=, owner="
	functions = map[string]function{
		"column":   {"name", (*checker).column},
		"columns":  {"pattern, …", (*checker).columns},
		"onehot":   {"name", (*checker).onehot},
		"features": {"", (*checker).features},
		"label":    {"", (*checker).label},
		"param":    {"name, default=", (*checker).param},
		"mean":     {"v", (*checker).mean},
		"count":    {"", (*checker).count},

		"var":      {"name, size=, *, lower=, upper=, total=, radius=, start=, unit=", (*checker).variable},
		"minimize": {"vars, loss" + player, (*checker).player},
		"maximize": {"vars, gain" + player, (*checker).player},
		"balance":  {"var, surplus", (*checker).balance},
		"require":  {"name, condition", (*checker).require},
		"output":   {"name, value", (*checker).output},

		"exp":      entrywise(kernel.Exp),
		"log":      entrywise(kernel.Log),
		"sqrt":     entrywise(kernel.Sqrt),
		"tanh":     entrywise(kernel.Tanh),
		"sigmoid":  entrywise(kernel.Sigmoid),
		"softplus": entrywise(kernel.Softplus),
		"where":    {"condition, a, b", (*checker).where},
		"fixed":    {"v", (*checker).fixed},

		"abs":     kinked(entrywise(kernel.Abs)),
		"maximum": kinked(pairwise(kernel.Max)),
		"minimum": kinked(pairwise(kernel.Min)),
		"clip":    kinked(function{"v, lower=, upper=", (*checker).clip}),
		"max":     kinked(function{reduction, reducing((*checker).largest)}),
		"min":     kinked(function{reduction, reducing((*checker).least)}),
		"norm":    kinked(function{reduction, reducing((*checker).norm)}),
		"project": kinked(function{"v, *, total=, at_most=, lower=, upper=", (*checker).project}),

		"sum":       {reduction, reducing((*checker).sum)},
		"logsumexp": {reduction, reducing((*checker).logSumExp)},
		"argmax":    {reduction, reducing((*checker).placeOfExtreme)},
		"argmin":    {reduction, reducing((*checker).placeOfExtreme)},
		"softmax":   {"v", (*checker).softmax},
		"cumsum":    {"v", (*checker).cumSum},
		"concat":    {"v, …", (*checker).concat},
		"len":       {"v", (*checker).length},
		"transpose": {"M", (*checker).transpose},
	}
}

// foreignFunctions says how to write what other languages call so.
var foreignFunctions = map[string]string{
	"dot": "a @ b", "matmul": "a @ b", "pow": "a ** b", "power": "a ** b", "square": "v ** 2", "sum_squares": "sum(v ** 2)",
	"relu": "maximum(v, 0)", "ln": "log(v)", "log1p": "log(1 + v)", "log2": "log(v) / log(2)", "log10": "log(v) / log(10)",
	"expit": "sigmoid(v)", "avg": "mean(v)", "average": "mean(v)", "std": "sqrt(mean((v - mean(v)) ** 2))",
	"print": `output("name", value)`, "array": "the list alone, as in [1, 2]", "concatenate": "concat(a, b)", "hstack": "concat(a, b)",
	"zeros": "the number 0, which goes with any shape", "ones": "the number 1, which goes with any shape",
	"float": "the number alone, or inf", "Variable": `var("name", size)`, "variable": `var("name", size)`,
	"Parameter": `param("name")`, "parameter": `param("name")`, "constraint": `require("name", a <= b)`, "col": `column("name")`,
}

// call is a call whose arguments have been evaluated and named.
type call struct {
	at   syntax.Pos
	name string
	args map[string]*value // without the optional ones that are None
	all  []*value          // in the order of the text
}

func (c *checker) call(e *syntax.Call) *value {
	f, ok := functions[e.Function]
	if !ok {
		remedy := suggest(e.Function, sortedKeys(functions), "there are "+strings.Join(sortedKeys(functions), ", "))
		if instead := foreignFunctions[e.Function]; instead != "" {
			remedy = "write " + instead
		} else if c.scope[e.Function] != nil {
			remedy = "it is a value, so index it with [ ], or multiply it with *"
		}
		c.fail(e.Pos, "%s is no function: %s", e.Function, remedy)
	}
	k := c.bind(e, f.signature)
	c.begin(e.Pos)
	return f.build(c, k)
}

func (c *checker) bind(e *syntax.Call, signature string) *call {
	usage := fmt.Sprintf("write %s(%s)", e.Function, strings.Replace(signature, "*, ", "", 1))
	names := strings.FieldsFunc(signature, func(r rune) bool { return strings.ContainsRune(", =*…", r) })
	byPlace, _, _ := strings.Cut(signature, ", *")
	places, variadic := min(len(names), strings.Count(byPlace, ",")+1), strings.HasSuffix(signature, "…")
	k := &call{at: e.Pos, name: e.Function, args: map[string]*value{}}
	for place, arg := range e.Args {
		name := arg.Keyword
		switch {
		case name != "" && !slices.Contains(names, name) && e.Function == "require" && c.scope[name] != nil:
			c.fail(arg.At, "one = makes %s a keyword: to require equality, write ==", name)
		case name != "" && !slices.Contains(names, name):
			c.fail(arg.At, "%s has no keyword %s: %s", e.Function, name, suggest(name, names, usage))
		case name != "" && k.args[name] != nil:
			c.fail(arg.At, "%s is given twice: remove one", name)
		case name == "" && place < places:
			name = names[place]
		case name == "" && (e.Function == "max" || e.Function == "min"):
			c.fail(arg.At, "%s takes one vector, and picks among its entries: to compare two values, write %[1]simum(a, b)", e.Function)
		case name == "" && (e.Function == "minimize" || e.Function == "maximize") && k.all[place-1].variable != 0:
			c.fail(arg.At, "%s takes a player's variables as one list: write %[1]s([w, c], %s)", e.Function, names[1])
		case name == "" && !variadic:
			c.fail(arg.At, "%s has too many arguments without a keyword: %s", e.Function, usage)
		}
		k.args[name] = c.evaluate(arg.Value)
		k.all = append(k.all, k.args[name])
	}
	for _, name := range names {
		if optional := strings.Contains(signature, " "+name+"="); !optional && k.args[name] == nil {
			c.fail(e.Pos, "%s lacks its argument %q: %s", e.Function, name, usage)
		} else if optional && k.args[name] != nil && k.args[name].kind == nothing {
			delete(k.args, name)
		}
	}
	return k
}

// nameIn returns the name that a call gives to what it declares.
func (c *checker) nameIn(k *call) string {
	const longest = 200
	v := k.args["name"]
	if v.kind != text {
		c.fail(v.at, `%s takes a name in quotes first, and this is %s: write %[1]s("name", …)`, k.name, v)
	} else if v.text == "" || len(v.text) > longest || strings.ContainsFunc(v.text, unicode.IsControl) {
		c.fail(v.at, "a name must have 1 to %d bytes, and no control characters: choose another", longest)
	}
	return v.text
}

// declare is nameIn for a name that must be new.
func (c *checker) declare(k *call) string {
	name := c.nameIn(k)
	if first, ok := c.declared[[2]string{k.name, name}]; ok {
		c.fail(k.args["name"].at, "line %d already has %s(%q): choose another name", first.Line, k.name, name)
	}
	c.declared[[2]string{k.name, name}] = k.at
	return name
}
