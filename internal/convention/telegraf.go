package convention

import "bytes"

// telegrafCounters holds the fields that are counters, by measurement.
var telegrafCounters = map[string]map[string]bool{
	"apache": set(`TotalAccesses TotalkBytes`),
	"cpu": set(`
		time_active time_guest time_guest_nice time_idle time_iowait time_irq time_nice time_softirq time_steal
		time_system time_user`),
	"diskio": set(`
		io_time merged_reads merged_writes read_bytes read_time reads weighted_io_time write_bytes write_time writes`),
	"docker_container_blkio": set(`
		io_service_bytes_recursive_read io_service_bytes_recursive_write io_serviced_recursive_read
		io_serviced_recursive_write`),
	"docker_container_cpu": set(`
		throttling_periods throttling_throttled_periods throttling_throttled_time usage_in_kernelmode
		usage_in_usermode usage_system`),
	"docker_container_mem": set(`fail_count pgfault pgmajfault pgpgin pgpgout`),
	"docker_container_net": set(`rx_bytes rx_dropped rx_errors rx_packets tx_bytes tx_dropped tx_errors tx_packets`),
	"haproxy": set(`
		bin bout dreq dresp econ ereq eresp http_response_1xx http_response_2xx http_response_3xx http_response_4xx
		http_response_5xx lbtot req_tot stot wredis wretr`),
	"interrupts":               set(`count total`),
	"kernel":                   set(`context_switches disk_pages_in disk_pages_out interrupts processes_forked`),
	"kubernetes_node":          set(`cpu_usage_core_nanoseconds network_rx_bytes network_rx_errors network_tx_bytes network_tx_errors`),
	"kubernetes_pod_container": set(`cpu_usage_core_nanoseconds memory_major_page_faults memory_page_faults`),
	"kubernetes_pod_network":   set(`rx_bytes rx_errors tx_bytes tx_errors`),
	"memcached": set(`
		bytes_read bytes_written cmd_get cmd_set evictions get_hits get_misses total_connections total_items`),
	"mysql":      mysqlCounters,
	"net":        set(`bytes_recv bytes_sent drop_in drop_out err_in err_out packets_recv packets_sent`),
	"nginx":      set(`accepts handled requests`),
	"postgresql": postgresCounters,
	"procstat": set(`
		child_major_faults child_minor_faults cpu_time_iowait cpu_time_system cpu_time_user
		involuntary_context_switches major_faults minor_faults read_bytes read_count voluntary_context_switches
		write_bytes write_count`),
	"redis": set(`
		evicted_keys expired_keys keyspace_hits keyspace_misses rejected_connections total_commands_processed
		total_connections_received total_net_input_bytes total_net_output_bytes used_cpu_sys used_cpu_user`),
	"soft_interrupts": set(`count total`),
	"system":          set(`uptime`),
	"swap":            set(`in out`),
}

// joinedTelegrafCounters holds the same as Telegraf names them for Prometheus: measurement_field.
var joinedTelegrafCounters = func() map[string]bool {
	joined := map[string]bool{}
	for measurement, fields := range telegrafCounters {
		for field := range fields {
			joined[measurement+"_"+field] = true
		}
	}
	return joined
}()

var protocols = set(`icmp icmpmsg ip tcp udp udplite`)

func isTelegrafCounter(measurement, field []byte) bool {
	// Telegraf's input for Prometheus makes a measurement of each metric, and names the field for its type.
	switch string(field) {
	case "counter":
		return true
	case "value":
		return isPrometheusCounter(measurement)
	}
	switch string(measurement) {
	case "kernel_vmstat":
		return isVmstatCounter(field)
	case "nstat":
		return isNetstatCounter(bytes.TrimPrefix(bytes.TrimPrefix(field, []byte("Tcp")), []byte("Ip")))
	case "net":
		if protocol, _ := cutLast(field, '_'); protocols[string(protocol)] {
			return isNetstatCounter(field)
		}
	}
	return telegrafCounters[string(measurement)][string(field)]
}
