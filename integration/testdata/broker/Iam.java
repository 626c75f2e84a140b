import static java.nio.charset.StandardCharsets.UTF_8;

import java.net.URI;
import java.net.URLDecoder;
import java.net.URLEncoder;
import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import java.time.ZonedDateTime;
import java.time.format.DateTimeFormatter;
import java.util.Base64;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.StringJoiner;
import java.util.TreeMap;
import javax.crypto.Mac;
import javax.crypto.spec.SecretKeySpec;
import javax.security.auth.callback.Callback;
import javax.security.auth.login.AppConfigurationEntry;
import org.apache.kafka.common.security.auth.AuthenticateCallbackHandler;
import org.apache.kafka.common.security.oauthbearer.OAuthBearerToken;
import org.apache.kafka.common.security.oauthbearer.OAuthBearerValidatorCallback;

/** Imitates Amazon MSK in eu-west-1: a token is a URL, presigned with AWS's Signature Version 4. */
public class Iam implements AuthenticateCallbackHandler {
    private static final String KEY = "AKIDSHIFTWATCH", SECRET = "aws-secret", SESSION = "session/token+1=";
    private static final String HOST = "kafka.eu-west-1.amazonaws.com";

    private record Token(String value, Set<String> scope, long lifetimeMs, String principalName, Long startTimeMs) implements OAuthBearerToken {}

    @Override
    public void handle(Callback[] callbacks) {
        if (callbacks[0] instanceof OAuthBearerValidatorCallback call) {
            try {
                call.token(verify(call.tokenValue()));
            } catch (GeneralSecurityException | RuntimeException e) {
                call.error("invalid_token", null, null);
            }
        }
    }

    private static Token verify(String token) throws GeneralSecurityException {
        URI url = URI.create(new String(Base64.getUrlDecoder().decode(token), UTF_8));
        Map<String, String> query = new TreeMap<>();
        for (String pair : url.getRawQuery().split("&")) {
            String[] sides = pair.split("=", 2);
            query.put(sides[0], URLDecoder.decode(sides[1], UTF_8));
        }
        String signature = query.remove("X-Amz-Signature"), date = query.get("X-Amz-Date");
        query.remove("User-Agent"); // added after signing
        StringJoiner signed = new StringJoiner("&");
        query.forEach((name, value) -> signed.add(name + "=" + URLEncoder.encode(value, UTF_8)));

        String scope = date.substring(0, 8) + "/eu-west-1/kafka-cluster/aws4_request";
        String request = String.join("\n", "GET", "/", signed.toString(), "host:" + HOST, "", "host", hash(""));
        byte[] key = ("AWS4" + SECRET).getBytes(UTF_8);
        for (String part : scope.split("/")) {
            key = hmac(key, part);
        }
        String expected = HexFormat.of().formatHex(hmac(key, String.join("\n", "AWS4-HMAC-SHA256", date, scope, hash(request))));
        long start = ZonedDateTime.parse(date, DateTimeFormatter.ofPattern("yyyyMMdd'T'HHmmssX")).toInstant().toEpochMilli();
        long end = start + 1000 * Long.parseLong(query.get("X-Amz-Expires"));
        boolean sound = expected.equals(signature) && System.currentTimeMillis() < end
            && query.get("Action").equals("kafka-cluster:Connect")
            && query.get("X-Amz-Credential").equals(KEY + "/" + scope)
            && query.get("X-Amz-Security-Token").equals(SESSION);
        if (!sound) {
            throw new GeneralSecurityException();
        }
        return new Token(token, Set.of(), end, KEY, start);
    }

    private static String hash(String text) throws GeneralSecurityException {
        return HexFormat.of().formatHex(MessageDigest.getInstance("SHA-256").digest(text.getBytes(UTF_8)));
    }

    private static byte[] hmac(byte[] key, String text) throws GeneralSecurityException {
        Mac mac = Mac.getInstance("HmacSHA256");
        mac.init(new SecretKeySpec(key, "HmacSHA256"));
        return mac.doFinal(text.getBytes(UTF_8));
    }

    @Override
    public void configure(Map<String, ?> settings, String mechanism, List<AppConfigurationEntry> jaas) {}

    @Override
    public void close() {}
}
