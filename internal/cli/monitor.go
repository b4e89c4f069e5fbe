package cli

import (
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"go.uber.org/zap"

	"github.com/polyak-solver/polyak/internal/meter"
)

const metricsUsage = "serve Prometheus /metrics and /healthz on this `host:port`"

// startMonitor serves /metrics and /healthz. Without an address the registry is nil.
func startMonitor(address string, log *zap.Logger) (_ prometheus.Registerer, stop func(), err error) {
	if address == "" {
		return nil, func() {}, nil
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, nil, fmt.Errorf("--metrics: %w", err)
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		families, _ := registry.Gather() // what was gathered despite an error is enough
		for _, family := range families {
			if family.GetName() == meter.ConnectedName && family.GetMetric()[0].GetGauge().GetValue() == 1 {
				_, _ = fmt.Fprintln(w, "ok")
				return
			}
		}
		http.Error(w, "not connected to the broker", http.StatusServiceUnavailable)
	})
	server := &http.Server{Handler: mux, ReadHeaderTimeout: 5 * time.Second}
	go func() { _ = server.Serve(listener) }()
	log.Info("serving metrics", zap.String("url", "http://"+listener.Addr().String()+"/metrics"))
	return registry, func() { _ = server.Close() }, nil
}
