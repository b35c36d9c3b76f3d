package shop;

import static org.springframework.security.config.Customizer.withDefaults;

import org.springframework.beans.factory.ObjectProvider;
import org.springframework.beans.factory.annotation.Value;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.security.config.annotation.web.builders.HttpSecurity;
import org.springframework.security.web.SecurityFilterChain;
import org.springframework.session.FindByIndexNameSessionRepository;
import org.springframework.session.security.SpringSessionBackedSessionRegistry;

/** Spring's own login form, with CSRF protection, remember-me and a limit on a user's sessions. */
@Configuration(proxyBeanMethods = false)
class Security {
    @Bean
    SecurityFilterChain filterChain(HttpSecurity http, @Value("${shop.maximum-sessions}") int most,
            ObjectProvider<FindByIndexNameSessionRepository<?>> indexed) throws Exception {
        return Access.restrict(http)
                .formLogin(withDefaults())
                .rememberMe(remember -> remember.key("the shop's key"))
                .sessionManagement(sessions -> indexed.ifAvailable(repository -> sessions
                        .maximumSessions(most)
                        .sessionRegistry(new SpringSessionBackedSessionRegistry<>(repository))))
                .build();
    }
}
