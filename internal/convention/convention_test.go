package convention

import (
	"strings"
	"testing"
)

const counters = `
	http_requests_total node_cpu_seconds_total node_disk_read_bytes_total prometheus.go_gc_cycles_total
	node_netstat_Tcp_InSegs node_netstat_Udp6_NoPorts node_vmstat_pgfault node_vmstat_nr_dirtied
	mysql_global_status_slow_queries pg_stat_database_xact_commit
	net.bytes_recv net.tcp_retranssegs diskio.io_time kernel.context_switches cpu.time_user swap.in system.uptime nstat.TcpInSegs
	kernel_vmstat.pgfault procstat.read_count docker_container_cpu.usage_total net_bytes_sent
	go_gc_cycles.counter jobs_total.value web-01.eth0.net.bytes_recv
	web-01.interface-eth0.if_octets.rx web-01.disk-sda.disk_ops.write web-01.cpu-0.cpu-idle web-01.irq.irq-7
	web-01.processes.fork_rate collectd.web-01.vmem.vmpage_io-swap.in system.uptime interface.if_packets.tx`

const gauges = `
	node_load1 total _totals swap_total disk_inodes_total mem_total node_memory_HugePages_Total job:requests_total:rate5m
	node_netstat_Tcp_CurrEstab node_netstat_Ip_Forwarding node_vmstat_nr_free_pages
	mysql_global_status_threads_running pg_stat_database_numbackends
	mem.total mem.swap_total mem.huge_pages_total mem.vmalloc_total disk.inodes_total processes.total_threads
	net.speed net.tcp_currestab diskio.iops_in_progress kernel.boot_time cpu.usage_user nstat.IpForwarding
	nstat.TcpCurrEstab kernel_vmstat.nr_free_pages system.load1 go_goroutines.gauge temperature.value
	web-01.cpu.percent-user web-01.memory.memory-used web-01.load.load.shortterm servers.web-01.cpu shop.errors .`

func TestIsCounter(t *testing.T) {
	for names, want := range map[string]bool{counters: true, gauges: false} {
		for name := range strings.FieldsSeq(names) {
			text := []byte(name)
			if n := testing.AllocsPerRun(1, func() { IsCounter(text) }); IsCounter(text) != want || n > 0 {
				t.Errorf("%s is a counter: %v, with %v allocations", name, !want, n)
			}
		}
	}
}
