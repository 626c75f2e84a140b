import java.util.Map;
import javax.security.auth.callback.Callback;
import javax.security.auth.callback.UnsupportedCallbackException;
import org.apache.kafka.common.security.oauthbearer.OAuthBearerExtensionsValidatorCallback;
import org.apache.kafka.common.security.oauthbearer.internals.unsecured.OAuthBearerUnsecuredValidatorCallbackHandler;

/** Takes an unsigned token, but only beside the two SASL extensions that Confluent Cloud wants. */
public class Pool extends OAuthBearerUnsecuredValidatorCallbackHandler {
    private static final Map<String, String> WANTED = Map.of("logicalCluster", "lkc-1", "identityPoolId", "pool-1");

    @Override
    public void handle(Callback[] callbacks) throws UnsupportedCallbackException {
        if (callbacks[0] instanceof OAuthBearerExtensionsValidatorCallback call && !call.inputExtensions().map().equals(WANTED)) {
            call.error("logicalCluster", "no such cluster or pool");
            return;
        }
        super.handle(callbacks);
    }
}
