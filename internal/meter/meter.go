// Package meter exports numbers that the code keeps anyway to Prometheus.
package meter

import (
	"math"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
)

// ConnectedName is the gauge that health checks read.
const ConnectedName = "polyak_connected"

// Counter exports a number that only grows.
func Counter(name, help string, read func() float64) prometheus.Collector {
	return prometheus.NewCounterFunc(prometheus.CounterOpts{Namespace: "polyak", Name: name, Help: help}, read)
}

// Gauge exports any number, and nothing while that is NaN.
func Gauge(name, help string, read func() float64) prometheus.Collector {
	return gauge{prometheus.NewDesc("polyak_"+name, help, nil, nil), read}
}

type gauge struct {
	description *prometheus.Desc
	read        func() float64
}

func (g gauge) Describe(descriptions chan<- *prometheus.Desc) { descriptions <- g.description }

func (g gauge) Collect(metrics chan<- prometheus.Metric) {
	if value := g.read(); !math.IsNaN(value) {
		metrics <- prometheus.MustNewConstMetric(g.description, prometheus.GaugeValue, value)
	}
}

// Connected exports the state of the link to the broker.
func Connected(connected *atomic.Bool) prometheus.Collector {
	return Gauge("connected", "1 while the broker can be reached, or none is needed.", func() float64 {
		if connected.Load() {
			return 1
		}
		return 0
	})
}

// Register adds collectors to a registry, which may be nil.
func Register(registry prometheus.Registerer, collectors ...prometheus.Collector) (unregister func(), err error) {
	var added []prometheus.Collector
	unregister = func() {
		for _, c := range added {
			registry.Unregister(c)
		}
	}
	if registry == nil {
		return unregister, nil
	}
	for _, c := range collectors {
		if err := registry.Register(c); err != nil {
			unregister()
			return nil, err
		}
		added = append(added, c)
	}
	return unregister, nil
}
