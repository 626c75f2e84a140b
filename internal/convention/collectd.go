package convention

import "bytes"

// Both sets hold types that collectd's types.db calls DERIVE or COUNTER.
var (
	// collectdTypes are those whose names are collectd's alone.
	collectdTypes = set(`
		apache_bytes apache_requests cache_eviction cache_operation cache_result contextswitch derive disk_io_time
		disk_merged disk_octets disk_ops disk_ops_complex disk_time dns_octets dns_opcode dns_qtype dns_rcode fork_rate
		if_collisions if_dropped if_errors if_multicast if_octets if_packets if_rx_dropped if_rx_errors if_rx_octets
		if_rx_packets if_tx_dropped if_tx_errors if_tx_octets if_tx_packets io_octets io_ops io_packets ipt_bytes
		ipt_packets memcached_command memcached_octets memcached_ops mysql_bpool_counters mysql_commands mysql_handler
		mysql_innodb_data mysql_innodb_log mysql_innodb_pages mysql_innodb_row_lock mysql_innodb_rows mysql_locks
		mysql_octets mysql_select mysql_slow_queries mysql_sort nfs_procedure nginx_requests pg_blks pg_n_tup_c pg_scan
		pg_xact protocol_counter ps_cputime ps_disk_octets ps_disk_ops ps_pagefaults serial_octets swap_io
		virt_cpu_total virt_vcpu vmpage_action vmpage_faults vmpage_io`)
	// commonTypes are words that anybody's path may have, so they count only with an instance, as in cpu-idle.
	commonTypes = set(`
		connections counter cpu errors irq operations packets total_bytes total_connections total_events
		total_operations total_requests total_time_in_ms total_values`)
)

// IsCollectdCounter reports whether a path of Graphite's is one that collectd gives a counter:
// host.plugin[-instance].type[-instance], and then a source's name where the type has several.
func IsCollectdCounter(path []byte) bool {
	path, last := cutLast(path, '.')
	if path == nil {
		return false
	}
	_, before := cutLast(path, '.')
	lastType, instance, _ := bytes.Cut(last, []byte{'-'})
	typeBefore, _, _ := bytes.Cut(before, []byte{'-'})
	if len(instance) > 0 { // which a source has not, so the part before is a plugin
		return collectdTypes[string(lastType)] || commonTypes[string(lastType)]
	}
	return collectdTypes[string(lastType)] || collectdTypes[string(typeBefore)]
}
