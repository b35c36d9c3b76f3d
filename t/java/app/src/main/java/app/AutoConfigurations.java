package app;

import java.util.regex.Pattern;
import org.springframework.boot.autoconfigure.AutoConfigurationImportFilter;
import org.springframework.boot.autoconfigure.AutoConfigurationMetadata;
import org.springframework.context.EnvironmentAware;
import org.springframework.core.env.Environment;

/**
 * Admits only the auto-configurations that the chosen store and web stack need. That lets one class
 * path serve every store, and shortens the start.
 */
public class AutoConfigurations implements AutoConfigurationImportFilter, EnvironmentAware {
    private Pattern wanted;

    @Override
    public void setEnvironment(Environment environment) {
        String stack = environment.getRequiredProperty("spring.main.web-application-type");
        String store = environment.getRequiredProperty("app.store");
        wanted = Pattern.compile(".*\\.(%s|%s|%s)AutoConfiguration".formatted(
                environment.getRequiredProperty("app.needs.all"),
                environment.getRequiredProperty("app.needs." + stack),
                environment.getRequiredProperty("app.needs." + store)));
    }

    @Override
    public boolean[] match(String[] names, AutoConfigurationMetadata metadata) {
        boolean[] matches = new boolean[names.length];
        for (int i = 0; i < names.length; i++) {
            matches[i] = names[i] != null && admits(names[i]);
        }
        return matches;
    }

    /** The filter is also asked about each class that an auto-configuration imports. */
    private boolean admits(String name) {
        return !name.endsWith("AutoConfiguration") || wanted.matcher(name).matches();
    }
}
