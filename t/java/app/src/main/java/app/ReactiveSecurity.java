package app;

import org.springframework.boot.autoconfigure.condition.ConditionalOnWebApplication;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.security.config.Customizer;
import org.springframework.security.config.annotation.web.reactive.EnableWebFluxSecurity;
import org.springframework.security.config.web.server.ServerHttpSecurity;
import org.springframework.security.core.userdetails.ReactiveUserDetailsService;
import org.springframework.security.web.server.SecurityWebFilterChain;
import org.springframework.security.web.server.authentication.logout.WebSessionServerLogoutHandler;
import reactor.core.publisher.Mono;

/** Form login and logout by Spring Security's own WebFlux filters. */
@Configuration(proxyBeanMethods = false)
@ConditionalOnWebApplication(type = ConditionalOnWebApplication.Type.REACTIVE)
@EnableWebFluxSecurity
class ReactiveSecurity {
    @Bean
    SecurityWebFilterChain filters(ServerHttpSecurity http) {
        return http
                .authorizeExchange(exchanges -> exchanges
                        .pathMatchers("/private").authenticated()
                        .pathMatchers("/admin").hasRole("ADMIN")
                        .anyExchange().permitAll())
                .formLogin(Customizer.withDefaults())
                .logout(logout -> logout.logoutHandler(new WebSessionServerLogoutHandler()))
                .csrf(csrf -> csrf.disable())
                .build();
    }

    @Bean
    ReactiveUserDetailsService users() {
        return name -> Mono.just(Users.find(name));
    }
}
