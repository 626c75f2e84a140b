package convention

import "bytes"

// capacities are the things whose total is how much there is of them, as in swap_total.
var capacities = set(`
	capacity cores cpus disk heap high hugepages inodes low mem memory processes ram slots space swap vmalloc`)

// The exporters below pass on what the kernel or the server calls a number, with no type and no suffix.
var (
	// netstatLevels are the few numbers of /proc/net/snmp that count nothing.
	netstatLevels = set(`
		CurrEstab DefaultTTL Forwarding MaxConn ReasmTimeout RtoAlgorithm RtoMax RtoMin
		currestab defaultttl forwarding maxconn reasmtimeout rtoalgorithm rtomax rtomin`)
	mysqlCounters = set(`
		aborted_clients aborted_connects bytes_received bytes_sent connections created_tmp_disk_tables
		created_tmp_files created_tmp_tables innodb_buffer_pool_read_requests innodb_buffer_pool_reads
		innodb_buffer_pool_write_requests innodb_data_fsyncs innodb_data_read innodb_data_reads innodb_data_writes
		innodb_data_written innodb_log_waits innodb_log_writes innodb_row_lock_time innodb_row_lock_waits opened_files
		opened_tables queries questions select_full_join select_range select_scan slow_queries sort_merge_passes
		sort_range sort_rows sort_scan table_locks_immediate table_locks_waited threads_created`)
	postgresCounters = set(`
		blk_read_time blk_write_time blks_hit blks_read conflicts deadlocks temp_bytes temp_files tup_deleted
		tup_fetched tup_inserted tup_returned tup_updated xact_commit xact_rollback`)
)

func isPrometheusCounter(name []byte) bool {
	if stem, found := bytes.CutSuffix(name, []byte("_total")); found {
		_, thing := cutLast(stem, '_')
		return !capacities[string(thing)] && !bytes.HasSuffix(stem, []byte("huge_pages"))
	}
	if rest, found := cutPrefix(name, "node_netstat_"); found {
		return isNetstatCounter(rest)
	}
	if rest, found := cutPrefix(name, "node_vmstat_"); found {
		return isVmstatCounter(rest)
	}
	if rest, found := cutPrefix(name, "mysql_global_status_"); found {
		return mysqlCounters[string(rest)]
	}
	rest, found := cutPrefix(name, "pg_stat_database_")
	return found && postgresCounters[string(rest)]
}

// isNetstatCounter takes a protocol and its number, as in Tcp_InSegs.
func isNetstatCounter(name []byte) bool {
	_, number := cutLast(name, '_')
	return !netstatLevels[string(number)]
}

// isVmstatCounter takes a line of /proc/vmstat, where nr_ starts a number of pages.
func isVmstatCounter(name []byte) bool {
	if rest, level := cutPrefix(name, "nr_"); level {
		return string(rest) == "dirtied" || string(rest) == "written"
	}
	return string(name) != "workingset_nodes"
}
