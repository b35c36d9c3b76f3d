import java.sql.DriverManager;
import java.sql.DriverPropertyInfo;
import java.sql.SQLException;
import java.util.Properties;

/** Asks the JDBC drivers about each URL: a line of its driver's properties, or whether it connects. */
public class Urls {
    public static void main(String[] urls) throws SQLException {
        for (String url : urls) {
            System.out.println(url.contains("?") ? connect(url) : properties(url));
        }
    }

    static String connect(String url) {
        try (var connection = DriverManager.getConnection(url)) {
            return "connects";
        } catch (SQLException failure) {
            return failure.toString().replace('\n', ' ');
        }
    }

    static String properties(String url) throws SQLException {
        var line = new StringBuilder();
        for (DriverPropertyInfo property : DriverManager.getDriver(url).getPropertyInfo(url, new Properties())) {
            String value = property.value != null && !property.value.isEmpty() ? property.value : "1";
            line.append(property.name).append('=').append(value).append('\t');
        }
        return line.toString();
    }
}
