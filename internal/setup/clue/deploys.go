package clue

import (
	"regexp"
	"slices"
)

var (
	passingTerms = Terms("pid parent_pid instance_id container_id pod_uid pod_ip pod_template_hash controller_revision_hash " +
		"replicaset replicaset_name task_id task_arn alloc_id")
	podTerms     = Terms("pod pod_name")
	generatedPod = regexp.MustCompile(`-[a-z0-9]{5}$`) // a StatefulSet's pods keep their names

	workloadTerms = Terms("service service_name app app_name application workload deployment deployment_name daemonset daemonset_name " +
		"job container container_name process_name executable_name app_kubernetes_io_name")
	hostTerms     = Terms("host hostname host_name host_id host_ip node nodename node_name instance server machine")
	hostPrefixes  = Terms("node system host kernel windows")
	hardwareWords = Terms("cpu mem memory disk diskio filesystem net network load swap processes")
)

// Churns reports whether a label with this value is likely to have another after the next deploy.
func Churns(label, value string) bool { return passingTerms.Ends(label) || IsPassingPod(label, value) }

// IsPassingPod reports whether a label holds the generated name of a pod.
func IsPassingPod(label, value string) bool {
	return podTerms.Ends(label) && generatedPod.MatchString(value)
}

// NamesWorkload reports whether a label says which service a series is of.
func NamesWorkload(label string) bool { return workloadTerms.Ends(label) }

// NamesHost reports whether a label says where a series comes from.
func NamesHost(label string) bool { return hostTerms.Ends(label) }

// OfHost reports whether a metric is surely a whole machine's.
func OfHost(metric string) bool { return hostPrefixes.begins(metric) }

// OfHardware reports whether a metric is a machine's, or a process's share of one.
func OfHardware(metric string) bool { return OfHost(metric) || hardwareWords.begins(metric) }

func (v Vocabulary) begins(name string) bool {
	all := Words(name)
	return len(all) > 0 && slices.Contains(v, all[0])
}
