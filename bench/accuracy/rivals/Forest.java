import com.amazon.randomcutforest.parkservices.AnomalyDescriptor;
import com.amazon.randomcutforest.parkservices.ThresholdedRandomCutForest;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.util.Arrays;
import java.util.StringJoiner;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;

/**
 * Random Cut Forest, the library behind OpenSearch's anomaly detection, as a rival. ../rival.go
 * describes what it reads and prints.
 *
 * <p>Each metric has a forest of its own, since OpenSearch advises few features a detector and by
 * default allows five. The shingle size is OpenSearch's default, and all that is not set here is
 * the library's. OpenSearch itself sets more, such as normalized input, alertOnce and autoAdjust,
 * so these figures are the library's and not OpenSearch's.
 */
public final class Forest {
  private static final int SHINGLE = 8;
  private static final long SEED = 1;
  private static final double[] GRADES = {0.2, 0.4, 0.6, 0.8, 1};
  private static final double[] SCORES = {1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7};

  public static void main(String[] args) throws IOException {
    var input = new BufferedReader(new InputStreamReader(System.in));
    input.lines().map(Forest::values).map(Forest::answer).forEach(System.out::println);
  }

  private static double[] values(String line) {
    return Arrays.stream(line.split(" ")).skip(1).mapToDouble(Double::parseDouble).toArray();
  }

  private static String answer(double[] values) {
    var forest = ThresholdedRandomCutForest.builder()
        .dimensions(SHINGLE)
        .shingleSize(SHINGLE)
        .internalShinglingEnabled(true)
        .randomSeed(SEED)
        .build();
    int rows = values.length;
    var grades = new double[rows];
    var scores = new double[rows];
    for (int row = 0; row < rows; row++) {
      AnomalyDescriptor result = forest.process(new double[] {values[row]}, row);
      grades[row] = result.getAnomalyGrade();
      scores[row] = result.getRCFScore();
    }

    var trials = new StringJoiner(",", "[", "]");
    trials.add(trial("RCF, default", "grade > 0", rows, row -> grades[row] > 0));
    trials.add(trial("RCF, by grade", "grade > 0", rows, row -> grades[row] > 0));
    for (double least : GRADES) {
      trials.add(trial("RCF, by grade", "grade >= " + least, rows, row -> grades[row] >= least));
    }
    for (double least : SCORES) {
      trials.add(trial("RCF, by score", "score >= " + least, rows, row -> scores[row] >= least));
    }
    return trials.toString();
  }

  private static String trial(String method, String setting, int rows, IntPredicate flagged) {
    String list = Arrays.toString(IntStream.range(0, rows).filter(flagged).toArray());
    return "{\"method\":\"%s\",\"setting\":\"%s\",\"rows\":%s}".formatted(method, setting, list);
  }
}
