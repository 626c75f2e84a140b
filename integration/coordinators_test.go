package integration

import (
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"
	"github.com/twmb/franz-go/pkg/kversion"

	"github.com/shiftwatch-stream/shiftwatch/internal/testservers"
)

// disapproves runs check, which must end with the status, say each part, and not say that it would work.
func disapproves(t *testing.T, config string, status int, parts ...string) {
	t.Helper()
	if r := checks(t, config, status, parts...); strings.Contains(r.stdout, "It would work") {
		t.Errorf("it approves:\n%s", r.stdout)
	}
}

// isUnsettled checks a configuration of which something cannot be tried. Scripts may rely on the status 0 for that.
func isUnsettled(t *testing.T, config string, parts ...string) {
	t.Helper()
	disapproves(t, config, 0, parts...)
	if r := call(t, "check", "--strict", "--config", config); r.status != 3 {
		t.Errorf("with --strict, exit status %d\n%s%s", r.status, r.stdout, r.stderr)
	}
}

func worldAt(t *testing.T, brokers []string) (w *world, config string) {
	servers := testservers.Shared(t)
	servers.Brokers, servers.RegistryURL = brokers, ""
	w = worldOn(t, servers, 1)
	w.produce(fleet(4, 0, 20)...)
	return w, w.config(pointInput, gaussian)
}

func TestALoneBrokerIsToldItsSettings(t *testing.T) {
	if testing.Short() {
		t.Skip("starts a broker")
	}
	t.Parallel()
	defaults := []string{"offsets.topic.replication.factor", "transaction.state.log.replication.factor", "transaction.state.log.min.isr"}
	w, config := worldAt(t, testservers.StartKafka(t, testservers.KafkaOptions{Unset: defaults}).Brokers)
	service := w.run(config)
	says := []string{"1 broker running", defaults[0] + " is 3", defaults[1] + " is 3", defaults[2] + " is 2"}
	disapproves(t, config, 1, says...)
	for _, part := range says {
		service.waitForLog(part)
	}
	service.stop()
}

// imitation returns a cluster in memory that answers one kind of request as the function does, where that returns anything.
func imitation(t *testing.T, key kmsg.Key, answer func(kmsg.Request) kmsg.Response, options ...kfake.Opt) []string {
	cluster, err := kfake.NewCluster(append(options, kfake.NumBrokers(1))...)
	must(t, err)
	t.Cleanup(cluster.Close)
	cluster.ControlKey(key.Int16(), func(request kmsg.Request) (kmsg.Response, error, bool) {
		cluster.KeepControl()
		response := answer(request)
		return response, nil, response != nil
	})
	return cluster.ListenAddrs()
}

// Event Hubs' Standard tier has been seen to answer in both ways.
func TestAClusterWithNoTransactionsIsRefused(t *testing.T) {
	t.Parallel()
	lacking := kversion.Stable()
	lacking.SetMaxKeyVersion(kmsg.EndTxn.Int16(), -1)
	refuse := func(r kmsg.Request) kmsg.Response {
		if r.(*kmsg.FindCoordinatorRequest).CoordinatorType == 0 {
			return nil
		}
		response := r.ResponseKind().(*kmsg.FindCoordinatorResponse)
		response.ErrorCode, response.ErrorMessage = kerr.InvalidRequest.Code, new("not in this tier")
		return response
	}
	for says, brokers := range map[string][]string{
		"not in this tier":          imitation(t, kmsg.FindCoordinator, refuse),
		"lacks the requests EndTxn": imitation(t, kmsg.FindCoordinator, refuse, kfake.MaxVersions(lacking)),
	} {
		w, config := worldAt(t, brokers)
		disapproves(t, config, 1, "has no transactions", says)
		run := w.run(config).wait()
		contains(t, run.stderr, "has no transactions", says, "Premium")
		if run.status != 1 || w.lists(w.name+".decisions") {
			t.Errorf("run exits with %d, or has created topics", run.status)
		}
	}
}

func TestACoordinatorThatRefusesToBeginFailsTheCheck(t *testing.T) {
	t.Parallel()
	_, config := worldAt(t, imitation(t, kmsg.InitProducerID, func(r kmsg.Request) kmsg.Response {
		if r.(*kmsg.InitProducerIDRequest).TransactionalID == nil {
			return nil
		}
		response := r.ResponseKind().(*kmsg.InitProducerIDResponse)
		response.ErrorCode = kerr.InvalidTransactionTimeout.Code
		return response
	}))
	disapproves(t, config, 1, "transaction.max.timeout.ms must be 60000")
}

func TestRightsThatAreNotToldAreNoApproval(t *testing.T) {
	t.Parallel()
	_, config := worldAt(t, imitation(t, kmsg.DescribeGroups, func(r kmsg.Request) kmsg.Response {
		response := r.ResponseKind().(*kmsg.DescribeGroupsResponse)
		group := kmsg.NewDescribeGroupsResponseGroup()
		group.Group = r.(*kmsg.DescribeGroupsRequest).Groups[0]
		response.Groups = append(response.Groups, group)
		return response
	}))
	isUnsettled(t, config, "does not report authorized operations", "It is not known to work: 1 step could not be tried.")
}
